-- One row, which changes with what the logs say of a span but not with which file says it.
SELECT count(*), sum(hash(*COLUMNS(* EXCLUDE (file_id, line))))
FROM raw_logs
WHERE logged_at BETWEEN $first_at AND $last_at
