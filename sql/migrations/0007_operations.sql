-- What it takes to notice an inbox that has gone, and to list hundreds of alerts in one digest.

ALTER TABLE runs ADD COLUMN n_files_found BIGINT;
COMMENT ON COLUMN runs.n_files_found IS 'Files in the inbox, new or not; NULL if the run did not get to look (count)';

ALTER TABLE notifications ADD COLUMN headline VARCHAR;
COMMENT ON COLUMN notifications.headline IS 'Internal: its line in a digest that is too long for every whole text';
COMMENT ON COLUMN notifications.change IS 'new, worsened, resolved, withdrawn, reopened, run_failed, files_failed, no_data or inbox_empty';
