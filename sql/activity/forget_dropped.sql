-- Later logs can clear a ping. Near the ends of the span this night sees too little to say.
DELETE FROM cleaned_rows
WHERE logged_at BETWEEN $earliest_at::TIMESTAMPTZ + INTERVAL 1 DAY
    AND $cutoff_at::TIMESTAMPTZ - INTERVAL 6 HOUR
    AND (file_id, line, equipment_id) NOT IN (SELECT (file_id, line, equipment_id) FROM dropped)
