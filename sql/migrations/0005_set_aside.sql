-- Inverters, earlier names of devices, and what is set aside instead of being deleted.

ALTER TABLE devices ADD COLUMN inverter VARCHAR;
ALTER TABLE devices ADD COLUMN retired DATE;
ALTER TABLE devices ADD COLUMN described BOOLEAN;
COMMENT ON COLUMN devices.site IS 'Its site, from fleet.toml or else from its latest sweep that states one';
COMMENT ON COLUMN devices.inverter IS 'Its inverter, from fleet.toml or else from its latest sweep that states one';
COMMENT ON COLUMN devices.retired IS 'Its last day in service; NULL while it is in service';
COMMENT ON COLUMN devices.described IS 'Internal: whether fleet.toml lists the device';

ALTER TABLE raw_sweeps ADD COLUMN site VARCHAR;
ALTER TABLE raw_sweeps ADD COLUMN inverter VARCHAR;
ALTER TABLE raw_sweeps ADD COLUMN has_current BOOLEAN DEFAULT true;
COMMENT ON COLUMN raw_sweeps.site IS 'The site that the file states, if any';
COMMENT ON COLUMN raw_sweeps.inverter IS 'The inverter that the file states, if any';
COMMENT ON COLUMN raw_sweeps.has_current IS 'Internal: false if every current is zero, as on an empty input of an inverter';

ALTER TABLE sensor_readings ADD COLUMN replaced BOOLEAN DEFAULT false;
ALTER TABLE sensor_readings ADD COLUMN earlier_clock BOOLEAN DEFAULT false;
COMMENT ON COLUMN sensor_readings.replaced IS 'Whether a corrected reading has taken its place, so that it is not used';
COMMENT ON COLUMN sensor_readings.earlier_clock IS 'Internal: it had left its log when the time zone or date format changed';

CREATE TABLE device_names (
    name VARCHAR NOT NULL,
    device_id VARCHAR NOT NULL,
    timezone VARCHAR NOT NULL,
    has_current BOOLEAN NOT NULL,
    earliest TIMESTAMPTZ,
    latest TIMESTAMPTZ,
    site VARCHAR,
    site_stated_at TIMESTAMPTZ,
    inverter VARCHAR,
    inverter_stated_at TIMESTAMPTZ
);
COMMENT ON TABLE device_names IS 'Internal: a row per name in raw_sweeps and per alias, with what its sweeps say about the device.';
COMMENT ON COLUMN device_names.name IS 'The name as it was read';
COMMENT ON COLUMN device_names.device_id IS 'The device that it stands for; another name if it is an alias';
COMMENT ON COLUMN device_names.timezone IS 'Time zone of the device';
COMMENT ON COLUMN device_names.has_current IS 'Whether it has a sweep with current that is not set aside';
COMMENT ON COLUMN device_names.earliest IS 'Time of its first sweep';
COMMENT ON COLUMN device_names.latest IS 'Time of its last sweep';
COMMENT ON COLUMN device_names.site IS 'The latest site stated';
COMMENT ON COLUMN device_names.site_stated_at IS 'Time of the sweep that states it';
COMMENT ON COLUMN device_names.inverter IS 'The latest inverter stated';
COMMENT ON COLUMN device_names.inverter_stated_at IS 'Time of the sweep that states it';
INSERT INTO device_names (name, device_id, timezone, has_current, earliest, latest)
SELECT device_id, device_id, timezone, true, min(measured_at), max(measured_at)
FROM devices JOIN raw_sweeps USING (device_id) GROUP BY ALL;

CREATE TABLE set_aside (
    sweep_id BIGINT NOT NULL,
    reason VARCHAR NOT NULL
);
COMMENT ON TABLE set_aside IS 'Internal: the raw sweeps that are not to be used.';
COMMENT ON COLUMN set_aside.sweep_id IS 'Number of the sweep';
COMMENT ON COLUMN set_aside.reason IS 'Its reason in sweeps';

CREATE TABLE set_aside_rules (
    reason VARCHAR NOT NULL,
    name VARCHAR,
    path VARCHAR,
    first_day DATE,
    last_day DATE
);
COMMENT ON TABLE set_aside_rules IS 'Internal: the exclusions and ignored files in force, spelt out by name and file. NULL matches all.';
COMMENT ON COLUMN set_aside_rules.reason IS 'excluded or ignored';
COMMENT ON COLUMN set_aside_rules.name IS 'Name of the device in raw_sweeps';
COMMENT ON COLUMN set_aside_rules.path IS 'The file';
COMMENT ON COLUMN set_aside_rules.first_day IS 'First day';
COMMENT ON COLUMN set_aside_rules.last_day IS 'Last day';

CREATE TABLE replacements (
    sweep_id BIGINT NOT NULL,
    replaced_by BIGINT,
    run_id BIGINT NOT NULL
);
COMMENT ON TABLE replacements IS 'A row per sweep that a corrected one has replaced.';
COMMENT ON COLUMN replacements.sweep_id IS 'Number of the sweep that is set aside';
COMMENT ON COLUMN replacements.replaced_by IS 'Number of the sweep in its place; NULL if new settings divide its file into other sweeps';
COMMENT ON COLUMN replacements.run_id IS 'The run that replaced it';

CREATE TABLE sweep_copies (
    sweep_id BIGINT NOT NULL,
    path VARCHAR NOT NULL,
    exact BOOLEAN NOT NULL
);
COMMENT ON TABLE sweep_copies IS 'Internal: a row per sweep and further file that holds it.';
COMMENT ON COLUMN sweep_copies.sweep_id IS 'Number of the sweep';
COMMENT ON COLUMN sweep_copies.path IS 'The file';
COMMENT ON COLUMN sweep_copies.exact IS 'False for a copy that is rounded, cut off or lacks a value';

CREATE TABLE earlier_clock_sweeps (
    sweep_id BIGINT NOT NULL
);
COMMENT ON TABLE earlier_clock_sweeps IS 'Internal: sweeps that had left their file when its time zone or date format changed. A later sweep with the same stamp is no correction of them.';
COMMENT ON COLUMN earlier_clock_sweeps.sweep_id IS 'Number of the sweep';

CREATE TABLE file_loads (
    path VARCHAR NOT NULL,
    run_id BIGINT NOT NULL,
    content_key VARCHAR,
    settings_key VARCHAR,
    clock_key VARCHAR,
    holds_all BOOLEAN NOT NULL
);
COMMENT ON TABLE file_loads IS 'Internal: a row per file, about the last time that it was read to its end.';
COMMENT ON COLUMN file_loads.path IS 'The file';
COMMENT ON COLUMN file_loads.run_id IS 'The run that read it';
COMMENT ON COLUMN file_loads.content_key IS 'As in files';
COMMENT ON COLUMN file_loads.settings_key IS 'As in files';
COMMENT ON COLUMN file_loads.clock_key IS 'Changes when the same stamps would be read as other instants; NULL if unknown';
COMMENT ON COLUMN file_loads.holds_all IS 'Whether it still held all that was ever stored from it';
-- Schema 3 took the strings of an inverter for one device. A file with several sweeps of a device
-- at one time may be such a scan, and is read again.
UPDATE files SET settings_key = NULL
WHERE path IN (SELECT path FROM raw_sweeps GROUP BY path, device_id, measured_at HAVING count(*) > 1);
-- A file holds all that is stored from it if all came with its last reading, or if the counts agree.
-- Counts alone mislead where a restarted file has as many copies of other files' sweeps.
INSERT INTO file_loads
SELECT path, run_id, content_key, settings_key, NULL,
       coalesce(first_added = run_id AND n_readings = 0, false)
       OR coalesce(stored, 0) = n_sweeps + n_readings AND coalesce(last_added = run_id, true)
FROM files LEFT JOIN (
    SELECT path, count(*) AS stored, min(run_id) AS first_added, max(run_id) AS last_added
    FROM (SELECT path, run_id FROM raw_sweeps UNION ALL SELECT path, NULL FROM sensor_readings)
    GROUP BY path
) USING (path)
WHERE status = 'loaded';

CREATE TABLE applied_time_zones (
    key VARCHAR NOT NULL
);
COMMENT ON TABLE applied_time_zones IS 'Internal: one row, by which a run sees that the sensor logs must be read again.';
COMMENT ON COLUMN applied_time_zones.key IS 'Changes when a time zone in fleet.toml does';

CREATE TABLE published_files (
    path VARCHAR NOT NULL,
    content_key VARCHAR NOT NULL,
    schema_version INTEGER NOT NULL
);
COMMENT ON TABLE published_files IS 'Internal: a row per file of the published copy, as this database left it.';
COMMENT ON COLUMN published_files.path IS 'Its full path';
COMMENT ON COLUMN published_files.content_key IS 'Changes when the file does';
COMMENT ON COLUMN published_files.schema_version IS 'Version of the schema that it was written in';

COMMENT ON COLUMN raw_sweeps.device_id IS 'Name of the device in the file; sweeps has its present name';
COMMENT ON COLUMN sweeps.reason IS 'Why it was rejected: invalid, no_current, dark, too_short, mixed, clipped, noisy, stepped, truncated, no_knee, out_of_bounds, no_fit or poor_fit; or why it is set aside: replaced, ignored, excluded, wrong_clock or duplicate';
