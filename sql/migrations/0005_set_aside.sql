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
