-- The devices in service that never sent a sweep, or whose last one is at least `days` older than the fleet's.
-- default: days = 2
WITH used AS (
    FROM sweeps
    WHERE coalesce(reason, '') NOT IN ('replaced', 'ignored', 'excluded', 'wrong_clock', 'duplicate')
),
heard AS (SELECT device_id, max(day) AS last_day FROM used GROUP BY device_id)
SELECT device_id, site, last_day, (SELECT max(last_day) FROM heard) - last_day AS days_silent
FROM devices LEFT JOIN heard USING (device_id)
WHERE retired IS NULL AND (last_day IS NULL OR days_silent >= $days::INTEGER)
ORDER BY days_silent NULLS LAST, device_id
