-- Why sweeps were rejected in the last `days` of data, in the fleet or on one `device`.
-- default: days = 30
-- default: device =
WITH used AS (
    FROM sweeps
    WHERE coalesce(reason, '') NOT IN ('replaced', 'ignored', 'excluded', 'wrong_clock', 'duplicate')
      AND $device IN ('', device_id)
),
period AS (
    SELECT device_id, reason FROM used WHERE day > (SELECT max(day) FROM used) - $days::INTEGER
),
by_device AS (
    SELECT reason, device_id, count(*) AS n FROM period WHERE reason IS NOT NULL GROUP BY ALL
)
SELECT reason, sum(n)::BIGINT AS n_sweeps,
       round(100 * sum(n) / (SELECT count(*) FROM period), 1) AS share_pct,
       count(*) AS n_devices,
       first(device_id ORDER BY n DESC, device_id) AS most_on
FROM by_device
GROUP BY reason
ORDER BY n_sweeps DESC, reason
