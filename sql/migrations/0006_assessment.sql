-- Each device's health, and what an alert was judged against.

CREATE TABLE health (
    device_id VARCHAR NOT NULL,
    site VARCHAR,
    day DATE,
    status VARCHAR NOT NULL,
    kind VARCHAR,
    power_loss_pct DOUBLE,
    reference VARCHAR,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE health IS 'A row per device in service, as it is now, worst first.';
COMMENT ON COLUMN health.device_id IS 'Name of the device';
COMMENT ON COLUMN health.site IS 'Its site';
COMMENT ON COLUMN health.day IS 'The last day whose sweeps the verdict rests on; NULL if there is none';
COMMENT ON COLUMN health.status IS 'fault (a visit is justified), suspect (it may be design, a shadow or the instrument), ok or unknown';
COMMENT ON COLUMN health.kind IS 'The kind of fault, as in alerts; NULL if the device is ok';
COMMENT ON COLUMN health.power_loss_pct IS 'Measured loss of power against the reference; negative for a gain (%)';
COMMENT ON COLUMN health.reference IS 'What the device was compared with: history, peers or nameplate; NULL if nothing';
COMMENT ON COLUMN health.message IS 'The evidence, and what to look for or what is lacking';

ALTER TABLE alerts ADD COLUMN reference VARCHAR;
COMMENT ON COLUMN alerts.reference IS 'What the device was compared with: history, peers or nameplate';
