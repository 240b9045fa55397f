-- A `device` month by month, at STC.
-- default: device =
SELECT device_id, date_trunc('month', day)::DATE AS month, count(*) AS n_days,
       round(median(p_mp_ref), 2) AS p_mp_ref,
       round(median(resistance_series_ref), 4) AS resistance_series_ref,
       round(median(conductance_shunt_ref), 6) AS conductance_shunt_ref,
       round(median(photocurrent_ref), 4) AS photocurrent_ref,
       round(median(v_oc_ref), 3) AS v_oc_ref
FROM daily_parameters
WHERE $device IN ('', device_id)
GROUP BY device_id, month
ORDER BY device_id, month
