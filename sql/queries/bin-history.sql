-- A `device` month by month in the bin that holds `irradiance` and `temperature`, or in its fullest bright one.
-- default: device =
-- default: irradiance =
-- default: temperature =
WITH edges AS (
    SELECT (settings->'bins'->'irradiance')::DOUBLE[] AS irradiance,
           (settings->'bins'->'temperature')::DOUBLE[] AS temperature
    FROM runs WHERE status = 'completed' ORDER BY run_id DESC LIMIT 1
),
asked AS (
    SELECT list_max([edge FOR edge IN irradiance IF edge <= nullif($irradiance, '')::DOUBLE]) AS irradiance_edge,
           list_max([edge FOR edge IN temperature IF edge <= nullif($temperature, '')::DOUBLE]) AS temperature_edge
    FROM edges
),
chosen AS (
    SELECT device_id, irradiance_bin, temperature_bin
    FROM binned_parameters, asked
    WHERE $device IN ('', device_id)
      AND irradiance_bin IS NOT NULL AND ($irradiance = '' OR irradiance_bin = irradiance_edge)
      AND temperature_bin IS NOT NULL AND ($temperature = '' OR temperature_bin = temperature_edge)
    GROUP BY device_id, irradiance_bin, temperature_bin
    QUALIFY 1 = row_number() OVER (
        PARTITION BY device_id
        ORDER BY irradiance_bin >= 600 DESC, sum(n_sweeps) DESC, irradiance_bin, temperature_bin)
)
SELECT device_id, month, irradiance_bin, temperature_bin, n_sweeps,
       round(resistance_series, 4) AS resistance_series,
       round(conductance_shunt, 6) AS conductance_shunt,
       round(v_oc, 3) AS v_oc, round(p_mp, 2) AS p_mp
FROM binned_parameters SEMI JOIN chosen USING (device_id, irradiance_bin, temperature_bin)
ORDER BY device_id, month
