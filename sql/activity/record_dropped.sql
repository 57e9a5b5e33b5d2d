-- Many nights see the same ping; it is listed once.
INSERT INTO cleaned_rows BY NAME
SELECT dropped.* FROM dropped ANTI JOIN cleaned_rows USING (file_id, line, equipment_id, logged_at)
