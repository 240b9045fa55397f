-- What a sweep says beyond one diode: its fill factor, its steps, and the steep part near Voc.

ALTER TABLE sweeps ADD COLUMN fill_factor DOUBLE;
ALTER TABLE sweeps ADD COLUMN n_steps INTEGER;
ALTER TABLE sweeps ADD COLUMN mismatch_loss_pct DOUBLE;
ALTER TABLE sweeps ADD COLUMN stepped_resistance_series DOUBLE;
ALTER TABLE sweeps ADD COLUMN stepped_rmse DOUBLE;
ALTER TABLE sweeps ADD COLUMN resistance_series_near_v_oc DOUBLE;
ALTER TABLE sweeps ADD COLUMN straight_to_v_oc BOOLEAN;
ALTER TABLE sweeps ADD COLUMN level_plateau BOOLEAN;
COMMENT ON COLUMN sweeps.reason IS 'Why it was rejected: invalid, no_current, dark, too_short, mixed, clipped, noisy, stepped, truncated, no_knee, out_of_bounds, no_fit or poor_fit';
COMMENT ON COLUMN sweeps.fill_factor IS 'Maximum power over Isc times Voc (unitless)';
COMMENT ON COLUMN sweeps.n_steps IS 'Steps in the curve, each a row of steps; 0 for a smooth curve, NULL where they cannot be told (count)';
COMMENT ON COLUMN sweeps.mismatch_loss_pct IS 'Power lost against the same sweep with every group of cells as good as the best; 0 for a smooth curve, NULL where it cannot be told (%)';
COMMENT ON COLUMN sweeps.stepped_resistance_series IS 'Series resistance from the fit of a stepped sweep; NULL where the curve does not fix it (Ω)';
COMMENT ON COLUMN sweeps.stepped_rmse IS 'Root mean square residual of the fit of a stepped sweep (A)';
COMMENT ON COLUMN sweeps.resistance_series_near_v_oc IS 'Series resistance from the points below 0.6 Isc, with nNsVth fixed at Voc/24; for comparing like devices (Ω)';
COMMENT ON COLUMN sweeps.straight_to_v_oc IS 'Whether the curve falls in a straight line from its knee to Voc, which is the instrument''s interpolation and no evidence of resistance; NULL if unknown';
COMMENT ON COLUMN sweeps.level_plateau IS 'Whether the current is the same to the last digit over a quarter of Voc, and so says nothing of the shunt; NULL if unknown';

CREATE TABLE steps (
    sweep_id BIGINT NOT NULL,
    device_id VARCHAR NOT NULL,
    measured_at TIMESTAMPTZ NOT NULL,
    day DATE NOT NULL,
    voltage_share DOUBLE NOT NULL,
    current_share DOUBLE NOT NULL,
    weak_cell_share DOUBLE NOT NULL,
    run_id BIGINT NOT NULL
);
COMMENT ON TABLE steps IS 'A row per weak group of cells of a stepped sweep.';
COMMENT ON COLUMN steps.sweep_id IS 'Number of the sweep';
COMMENT ON COLUMN steps.device_id IS 'Name of the device';
COMMENT ON COLUMN steps.measured_at IS 'When it was measured';
COMMENT ON COLUMN steps.day IS 'Its day, in the time zone of the device';
COMMENT ON COLUMN steps.voltage_share IS 'How much of the device the group is: a third for one of a module''s three bypass diodes (unitless)';
COMMENT ON COLUMN steps.current_share IS 'The current that the group has left, over that of the best group (unitless)';
COMMENT ON COLUMN steps.weak_cell_share IS 'The share of the group''s cells that are weak, roughly: near 1 under a broad shadow, small for a crack or a leaf (unitless)';
COMMENT ON COLUMN steps.run_id IS 'The run that fitted it';

-- The next run judges every stored sweep again, and so fills the new columns.
INSERT INTO pending_sweeps SELECT sweep_id FROM raw_sweeps EXCEPT SELECT sweep_id FROM pending_sweeps;
