-- The file, now that its rows are in.
INSERT INTO log_files BY NAME FROM new_rows
