-- One row per accepted plan and newly loaded file with rows that the plan would have read.
INSERT INTO published.stale_plans BY NAME
WITH overlapping AS (
    SELECT plans.*, files.file_id, files.file, files.loaded_at
    FROM log_watermarks AS plans
    JOIN log_files AS files
        ON files.loaded_at > plans.compared_at
        AND files.first_at <= plans.reads_to_at
        AND files.last_at >= plans.reads_from_at
),

machines AS (
    SELECT region, plan_date, client_id AS equipment_id FROM published.clients
    UNION
    SELECT region, plan_date, equipment_id FROM published.excluded
),

late AS (
    SELECT overlapping.* EXCLUDE (file_id), logs.equipment_id, count(*) AS late_rows
    FROM overlapping
    JOIN raw_logs AS logs
        ON logs.file_id = overlapping.file_id
        AND logs.logged_at BETWEEN overlapping.reads_from_at AND overlapping.reads_to_at
    GROUP BY ALL
),

-- A machine that only another region's plan knows does not touch this one.
relevant AS (
    SELECT * FROM late SEMI JOIN machines USING (region, plan_date, equipment_id)
    UNION ALL
    SELECT * FROM late ANTI JOIN machines USING (plan_date, equipment_id)
)

SELECT region, plan_date, scenario, file, loaded_at, sum(late_rows) AS late_rows
FROM relevant
GROUP BY ALL
