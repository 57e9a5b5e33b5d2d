-- One row per accepted plan and file about to be unloaded, if the plan read rows of it.
INSERT INTO published.stale_plans BY NAME
WITH machines AS (
    SELECT region, plan_date, client_id AS equipment_id FROM published.clients
    UNION
    SELECT region, plan_date, equipment_id FROM published.excluded
),

read AS (
    SELECT region, plan_date, scenario, file, logs.equipment_id, count(*) AS row_count
    FROM raw_logs AS logs
    JOIN log_files AS files USING (file_id)
    JOIN log_watermarks AS plans ON logs.logged_at BETWEEN plans.reads_from_at AND plans.reads_to_at
    WHERE list_contains($file_ids, file_id)
    GROUP BY ALL
),

-- A machine that only another region's plan knows does not touch this one.
relevant AS (
    FROM read SEMI JOIN machines USING (region, plan_date, equipment_id)
    UNION ALL
    FROM read ANTI JOIN machines USING (plan_date, equipment_id)
)

SELECT region, plan_date, scenario, file, now() AS loaded_at, sum(row_count) AS late_rows
FROM relevant
GROUP BY region, plan_date, scenario, file
RETURNING region, plan_date, scenario
