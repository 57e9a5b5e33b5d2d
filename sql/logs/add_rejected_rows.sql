-- The rows that a file's reading set aside.
INSERT INTO rejected_rows BY NAME FROM new_rows ORDER BY line
