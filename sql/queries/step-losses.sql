-- The devices that lose most to steps in their last `days` of sweeps, and their weakest group of cells.
-- default: days = 30
-- default: limit = 20
WITH period AS (
    SELECT sweep_id, device_id, n_steps, mismatch_loss_pct
    FROM sweeps
    WHERE n_steps IS NOT NULL
    QUALIFY day > max(day) OVER (PARTITION BY device_id) - $days::INTEGER
),
weakest AS (
    SELECT sweep_id, arg_min(voltage_share, current_share) AS voltage_share,
           min(current_share) AS current_share
    FROM steps GROUP BY sweep_id
)
SELECT device_id, count(*) AS n_sweeps, count(*) FILTER (n_steps > 0) AS n_stepped,
       round(avg(mismatch_loss_pct), 1) AS mean_loss_pct,
       round(median(voltage_share), 2) AS voltage_share,
       round(median(current_share), 2) AS current_share,
       arg_max(sweep_id, (mismatch_loss_pct, sweep_id)) FILTER (mismatch_loss_pct > 0) AS worst_sweep_id
FROM period LEFT JOIN weakest USING (sweep_id)
GROUP BY device_id
HAVING n_stepped > 0
ORDER BY mean_loss_pct DESC NULLS LAST, device_id
LIMIT $limit::INTEGER
