-- The sites by the power that their faults cost, with each device counted as equally large.
-- default: limit = 20
SELECT site, count(*) AS n_devices,
       count(*) FILTER (status = 'fault') AS n_faults,
       count(*) FILTER (status = 'suspect') AS n_suspect,
       count(*) FILTER (status = 'unknown') AS n_unknown,
       round(sum(if(status = 'fault', greatest(power_loss_pct, 0), 0)) / n_devices, 1) AS site_loss_pct,
       first(device_id ORDER BY power_loss_pct DESC, device_id) FILTER (status = 'fault') AS worst_device
FROM health
GROUP BY site
ORDER BY sum(if(status = 'fault', greatest(power_loss_pct, 0), 0)) DESC, n_faults DESC, n_suspect DESC, site
LIMIT $limit::INTEGER
