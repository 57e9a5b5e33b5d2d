-- Rows from a time that no earlier file covers.
INSERT INTO raw_logs BY NAME FROM new_rows
