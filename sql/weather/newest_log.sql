-- One row: the time of the newest log of any machine, up to now.
SELECT max(logged_at) AS logged_at FROM raw_logs WHERE logged_at <= $now
