-- When in the day curves are stepped, in the last `days` of data: shade keeps hours, damage does not.
-- default: days = 30
-- default: device =
-- default: limit = 50
WITH used AS (
    FROM sweeps
    WHERE coalesce(reason, '') NOT IN ('replaced', 'ignored', 'excluded', 'wrong_clock', 'duplicate')
      AND $device IN ('', device_id)
)
SELECT device_id, hour(timezone(timezone, measured_at)) AS local_hour,
       count(*) FILTER (reason = 'stepped') AS n_stepped,
       count(*) AS n_sweeps,
       round(100 * n_stepped / n_sweeps)::INTEGER AS stepped_pct
FROM used JOIN devices USING (device_id)
WHERE day > (SELECT max(day) FROM used) - $days::INTEGER
  AND coalesce(reason, '') NOT IN ('dark', 'no_current')
GROUP BY device_id, local_hour
HAVING n_stepped > 0
ORDER BY sum(n_stepped) OVER (PARTITION BY device_id) DESC, device_id, local_hour
LIMIT $limit::INTEGER
