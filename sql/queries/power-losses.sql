-- The devices that have lost most power since their baseline, and to what (% of baseline power).
-- default: limit = 20
SELECT device_id, site,
       round(baselines.p_mp_ref * power_loss_pct / 100, 1) AS lost_watts,
       round(power_loss_pct, 1) AS total_pct,
       round(photocurrent_loss_pct, 1) AS photocurrent_pct,
       round(series_loss_pct, 1) AS series_pct,
       round(shunt_loss_pct, 1) AS shunt_pct,
       round(recombination_loss_pct, 1) AS recombination_pct,
       round(peer_power_loss_pct, 1) AS peers_pct,
       round(mismatch_loss_pct, 1) AS mismatch_pct
FROM losses JOIN baselines USING (device_id) JOIN devices USING (device_id)
WHERE valid_to IS NULL AND power_loss_pct IS NOT NULL
ORDER BY power_loss_pct DESC, device_id
LIMIT $limit::INTEGER
