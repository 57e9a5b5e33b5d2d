-- The file holds every row of its previous version, and so of those that grew into that.
UPDATE log_files SET grew_into = $file_id WHERE $previous_id IN (file_id, grew_into)
