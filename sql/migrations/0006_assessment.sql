-- Each device's health, its ratios to its peers, and alerts that are priced by measured power.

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
COMMENT ON COLUMN alerts.alert_id IS 'Name of the episode, which it keeps for life: a code and a serial number';
COMMENT ON COLUMN alerts.kind IS 'series_resistance, shunt_resistance, photocurrent, v_oc, stepped_curve, power or silent, with site_ before it for a whole site; open_circuit, irradiance_sensor or temperature_sensor';
COMMENT ON COLUMN alerts.resolved_on IS 'Day on which recovery was confirmed, or of a repair that helped, a swap or retirement';
COMMENT ON COLUMN alerts.baseline IS 'Level before the change, or that of the reference: at STC against history, as swept against peers (see unit)';
COMMENT ON COLUMN alerts.power_loss_pct IS 'Measured loss of power; for shade at some hours, of energy; NULL for sensors and silence (%)';

CREATE TABLE episodes (
    alert_id VARCHAR NOT NULL,
    device_id VARCHAR,
    site VARCHAR,
    kind VARCHAR NOT NULL,
    onset DATE NOT NULL,
    last_day DATE NOT NULL,
    is_open BOOLEAN NOT NULL
);
COMMENT ON TABLE episodes IS 'Internal: a row per id that was ever given to an alert, so that it stays with its episode.';
COMMENT ON COLUMN episodes.alert_id IS 'Name of the episode';
COMMENT ON COLUMN episodes.device_id IS 'Its device, or the one that its sensor serves';
COMMENT ON COLUMN episodes.site IS 'Its site';
COMMENT ON COLUMN episodes.kind IS 'Its kind when it was last worked out';
COMMENT ON COLUMN episodes.onset IS 'Its first day';
COMMENT ON COLUMN episodes.last_day IS 'The last day that it covered';
COMMENT ON COLUMN episodes.is_open IS 'Whether it was still going on then';
INSERT INTO episodes
SELECT alert_id, device_id, site, kind, onset,
       coalesce(resolved_on - 1, (SELECT max(day) FROM day_summaries), detected_on), resolved_on IS NULL
FROM alerts;
-- An acknowledgement was known by its code and its days, since ids could change. Now its id is enough.
UPDATE acknowledgements AS given SET alert_id = coalesce((
    SELECT arg_max(alerts.alert_id, alerts.onset) FROM alerts
    WHERE split_part(alerts.alert_id, '-', 1) = split_part(given.alert_id, '-', 1)
      AND alerts.onset <= given.last_day AND coalesce(alerts.resolved_on > given.onset, true)
), split_part(given.alert_id, '-', 1));

CREATE TABLE peer_ratios (
    device_id VARCHAR NOT NULL,
    day DATE NOT NULL,
    site VARCHAR,
    peers VARCHAR NOT NULL,
    same_moment BOOLEAN NOT NULL,
    n_peers INTEGER NOT NULL,
    p_mp_ratio FLOAT,
    i_sc_ratio FLOAT,
    v_oc_ratio FLOAT,
    fill_factor_ratio FLOAT,
    i_mp_share_ratio FLOAT,
    resistance_series FLOAT,
    peer_resistance_series FLOAT
);
COMMENT ON TABLE peer_ratios IS 'A row per device and day on which it had peers: its brightest sweeps over the median of its group, per module where fleet.toml gives their number.';
COMMENT ON COLUMN peer_ratios.device_id IS 'Name of the device';
COMMENT ON COLUMN peer_ratios.day IS 'The day, in the time zone of the device';
COMMENT ON COLUMN peer_ratios.site IS 'Its site';
COMMENT ON COLUMN peer_ratios.peers IS 'inverter or site: the nearest group of three or more of its module type';
COMMENT ON COLUMN peer_ratios.same_moment IS 'Whether the group was swept at the same moment; if not, the sweeps of the day are compared at STC';
COMMENT ON COLUMN peer_ratios.n_peers IS 'Other devices in the group (count)';
COMMENT ON COLUMN peer_ratios.p_mp_ratio IS 'Maximum power over that of the group; NULL over a day without an irradiance sensor (unitless)';
COMMENT ON COLUMN peer_ratios.i_sc_ratio IS 'Isc, likewise (unitless)';
COMMENT ON COLUMN peer_ratios.v_oc_ratio IS 'Voc over that of the group (unitless)';
COMMENT ON COLUMN peer_ratios.fill_factor_ratio IS 'Fill factor over that of the group (unitless)';
COMMENT ON COLUMN peer_ratios.i_mp_share_ratio IS 'Imp/Isc over that of the group (unitless)';
COMMENT ON COLUMN peer_ratios.resistance_series IS 'Its series resistance near Voc (Ω)';
COMMENT ON COLUMN peer_ratios.peer_resistance_series IS 'That of the group, scaled to its Voc (Ω)';

COMMENT ON TABLE baselines IS 'A row per device and baseline period: its state at the start, at STC. Values are NULL until enough days have passed.';
COMMENT ON COLUMN baselines.valid_from IS 'First day of the period';
COMMENT ON COLUMN baselines.valid_to IS 'Last day of the period; NULL for the present one';
COMMENT ON COLUMN baselines.cause IS 'What began the period: first_sweep, repair or swap';
COMMENT ON COLUMN baselines.learned_until IS 'Last day from which the dependence on irradiance and temperature was learned';
ALTER TABLE baselines ADD COLUMN p_mp_ratio DOUBLE;
COMMENT ON COLUMN baselines.p_mp_ratio IS 'Its usual maximum power over that of its peers; NULL until it is known (unitless)';
ALTER TABLE baselines ADD COLUMN i_sc_ratio DOUBLE;
COMMENT ON COLUMN baselines.i_sc_ratio IS 'Its usual Isc over that of its peers; NULL until it is known (unitless)';
ALTER TABLE baselines ADD COLUMN v_oc_ratio DOUBLE;
COMMENT ON COLUMN baselines.v_oc_ratio IS 'Its usual Voc over that of its peers; NULL until it is known (unitless)';

ALTER TABLE degradation ADD COLUMN relative_rate DOUBLE;
COMMENT ON COLUMN degradation.relative_rate IS 'Rate of its ratio to its peers, which needs no sensor; for p_mp, photocurrent and v_oc (% a year)';
ALTER TABLE degradation ADD COLUMN relative_ci_low DOUBLE;
COMMENT ON COLUMN degradation.relative_ci_low IS 'Lower end of the 95 % interval of relative_rate (% a year)';
ALTER TABLE degradation ADD COLUMN relative_ci_high DOUBLE;
COMMENT ON COLUMN degradation.relative_ci_high IS 'Upper end of the 95 % interval of relative_rate (% a year)';
COMMENT ON COLUMN degradation.peer_rate IS 'Median rate of its peers: the others of its module type on its inverter, or else at its site (% a year)';

ALTER TABLE losses ADD COLUMN mismatch_loss_pct DOUBLE;
COMMENT ON COLUMN losses.mismatch_loss_pct IS 'Share that one diode does not explain: steps, cracks, uneven shunts (% of baseline power)';
ALTER TABLE losses ADD COLUMN reference VARCHAR;
COMMENT ON COLUMN losses.reference IS 'history, or without sensors peers: its usual ratio to them';
ALTER TABLE losses ADD COLUMN last_fitted_day DATE;
COMMENT ON COLUMN losses.last_fitted_day IS 'Last day that the _ref values rest on; before last_day if one diode no longer fits';
ALTER TABLE losses ADD COLUMN out_of_date BOOLEAN;
COMMENT ON COLUMN losses.out_of_date IS 'Whether last_day is long past: 30 days for a device that is swept daily, else 430';
COMMENT ON COLUMN losses.last_day IS 'Last day on which the loss was measured';
COMMENT ON COLUMN losses.power_loss_pct IS 'Measured power lost since the baseline, the sum of the five shares; NULL without a baseline (% of baseline power)';
COMMENT ON COLUMN losses.peer_power_loss_pct IS 'Median power_loss_pct of its peers (%)';
COMMENT ON COLUMN losses.nameplate_loss_pct IS 'Shortfall against the datasheet: of p_mp_ref, or of the measured power if one diode no longer fits; NULL without one (% of nameplate power)';

ALTER TABLE day_summaries RENAME COLUMN light_variance TO irradiance_variance;
COMMENT ON COLUMN day_summaries.irradiance_variance IS 'Variance of log_current (unitless)';
ALTER TABLE day_summaries RENAME COLUMN light_heat TO irradiance_by_temperature;
COMMENT ON COLUMN day_summaries.irradiance_by_temperature IS 'Covariance of log_current and cell temperature (K)';
ALTER TABLE day_summaries RENAME COLUMN heat_variance TO temperature_variance;
COMMENT ON COLUMN day_summaries.temperature_variance IS 'Variance of the cell temperature (K²)';
ALTER TABLE day_summaries RENAME COLUMN log_v_oc_light TO log_v_oc_by_irradiance;
COMMENT ON COLUMN day_summaries.log_v_oc_by_irradiance IS 'Its covariance with log_current (unitless)';
ALTER TABLE day_summaries RENAME COLUMN log_v_oc_heat TO log_v_oc_by_temperature;
COMMENT ON COLUMN day_summaries.log_v_oc_by_temperature IS 'Its covariance with the cell temperature (K)';
ALTER TABLE day_summaries RENAME COLUMN log_ideality_light TO log_ideality_by_irradiance;
COMMENT ON COLUMN day_summaries.log_ideality_by_irradiance IS 'Its covariance with log_current (unitless)';
ALTER TABLE day_summaries RENAME COLUMN log_ideality_heat TO log_ideality_by_temperature;
COMMENT ON COLUMN day_summaries.log_ideality_by_temperature IS 'Its covariance with the cell temperature (K)';
ALTER TABLE day_summaries RENAME COLUMN resistance_series_light TO resistance_series_by_irradiance;
COMMENT ON COLUMN day_summaries.resistance_series_by_irradiance IS 'Its covariance with log_current (Ω)';
ALTER TABLE day_summaries RENAME COLUMN resistance_series_heat TO resistance_series_by_temperature;
COMMENT ON COLUMN day_summaries.resistance_series_by_temperature IS 'Its covariance with the cell temperature (Ω K)';
ALTER TABLE day_summaries RENAME COLUMN conductance_shunt_light TO conductance_shunt_by_irradiance;
COMMENT ON COLUMN day_summaries.conductance_shunt_by_irradiance IS 'Its covariance with log_current (S)';
ALTER TABLE day_summaries RENAME COLUMN conductance_shunt_heat TO conductance_shunt_by_temperature;
COMMENT ON COLUMN day_summaries.conductance_shunt_by_temperature IS 'Its covariance with the cell temperature (S K)';
ALTER TABLE day_summaries DROP COLUMN stepped_p_mp;
COMMENT ON COLUMN day_summaries.temp_cell IS 'Mean cell temperature (°C)';
COMMENT ON COLUMN day_summaries.log_current IS 'Mean ln of the photocurrent at 25 °C, which stands for the irradiance (ln A)';
COMMENT ON COLUMN day_summaries.n_usable IS 'Sweeps that have a curve, in any light (count)';
ALTER TABLE day_summaries ADD COLUMN n_without_current INTEGER;
COMMENT ON COLUMN day_summaries.n_without_current IS 'Sweeps that are dark or have no current (count)';
ALTER TABLE day_summaries ADD COLUMN n_shunt_unresolved INTEGER;
COMMENT ON COLUMN day_summaries.n_shunt_unresolved IS 'Pooled sweeps that do not resolve the shunt (count)';
ALTER TABLE day_summaries ADD COLUMN n_curves INTEGER;
COMMENT ON COLUMN day_summaries.n_curves IS 'Curves with 60 % of the highest Isc of the day or more, fitted or not (count)';
ALTER TABLE day_summaries ADD COLUMN n_fitted INTEGER;
COMMENT ON COLUMN day_summaries.n_fitted IS 'Those that were accepted (count)';
ALTER TABLE day_summaries ADD COLUMN n_straight INTEGER;
COMMENT ON COLUMN day_summaries.n_straight IS 'Those that run straight to Voc (count)';
ALTER TABLE day_summaries ADD COLUMN n_bright_curves INTEGER;
COMMENT ON COLUMN day_summaries.n_bright_curves IS 'Curves in bright light (count)';
ALTER TABLE day_summaries ADD COLUMN stepped_hours INTEGER;
COMMENT ON COLUMN day_summaries.stepped_hours IS 'A bit for each hour of UTC with a bright, stepped sweep';
ALTER TABLE day_summaries ADD COLUMN curve_temp_cell FLOAT;
COMMENT ON COLUMN day_summaries.curve_temp_cell IS 'Mean cell temperature of those curves (°C)';
ALTER TABLE day_summaries ADD COLUMN curve_log_i_sc FLOAT;
COMMENT ON COLUMN day_summaries.curve_log_i_sc IS 'Their mean ln of Isc at 25 °C (ln A)';
ALTER TABLE day_summaries ADD COLUMN curve_log_i_sc_stc FLOAT;
COMMENT ON COLUMN day_summaries.curve_log_i_sc_stc IS 'Their mean ln of Isc at STC (ln A)';
ALTER TABLE day_summaries ADD COLUMN curve_log_v_oc FLOAT;
COMMENT ON COLUMN day_summaries.curve_log_v_oc IS 'Their mean ln of Voc at 25 °C (ln V)';
ALTER TABLE day_summaries ADD COLUMN curve_log_fill_factor FLOAT;
COMMENT ON COLUMN day_summaries.curve_log_fill_factor IS 'Their mean ln of the fill factor at 25 °C (unitless)';
ALTER TABLE day_summaries ADD COLUMN curve_log_i_mp_share FLOAT;
COMMENT ON COLUMN day_summaries.curve_log_i_mp_share IS 'Their mean ln of Imp/Isc (unitless)';
ALTER TABLE day_summaries ADD COLUMN curve_mismatch FLOAT;
COMMENT ON COLUMN day_summaries.curve_mismatch IS 'The mean share of their power that steps take (unitless)';
ALTER TABLE day_summaries ADD COLUMN energy_mismatch FLOAT;
COMMENT ON COLUMN day_summaries.energy_mismatch IS 'The share of the energy of the day that steps take (unitless)';
ALTER TABLE day_summaries ADD COLUMN step_current_share FLOAT;
COMMENT ON COLUMN day_summaries.step_current_share IS 'Median current_share of the deepest steps (unitless)';
ALTER TABLE day_summaries ADD COLUMN step_weak_cell_share FLOAT;
COMMENT ON COLUMN day_summaries.step_weak_cell_share IS 'Their median weak_cell_share (unitless)';

-- The next run measures every day again, and so fills the new columns.
INSERT INTO pending_days SELECT device_id, day FROM day_summaries;
