-- A `device` against its peers, on each of its last `limit` days or scans. It needs no sensors.
-- default: device =
-- default: limit = 20
SELECT device_id, day, peers, n_peers,
       round(100 * (p_mp_ratio::DOUBLE - 1), 1) AS p_mp_pct,
       round(100 * (i_sc_ratio::DOUBLE - 1), 1) AS i_sc_pct,
       round(100 * (v_oc_ratio::DOUBLE - 1), 1) AS v_oc_pct,
       round(100 * (fill_factor_ratio::DOUBLE - 1), 1) AS fill_factor_pct,
       round(resistance_series::DOUBLE - peer_resistance_series, 3) AS added_series_ohm
FROM peer_ratios
WHERE $device IN ('', device_id)
QUALIFY row_number() OVER (PARTITION BY device_id ORDER BY day DESC) <= $limit::INTEGER
ORDER BY device_id, day
