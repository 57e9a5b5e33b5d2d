-- Every file loaded so far has now been compared with every accepted plan.
UPDATE log_watermarks
SET compared_at = (SELECT max(loaded_at) FROM log_files)
WHERE compared_at < (SELECT max(loaded_at) FROM log_files)
