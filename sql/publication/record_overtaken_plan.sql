-- One row per file that was taken out while this plan, which had read it, was being made.
INSERT INTO published.stale_plans BY NAME
WITH machines AS (
    SELECT region, plan_date, scenario, client_id AS equipment_id FROM published.clients
    UNION
    SELECT region, plan_date, scenario, equipment_id FROM published.excluded
),

withdrawn AS (
    SELECT plans.region, plans.plan_date, plans.scenario, logs.*
    FROM log_watermarks AS plans
    JOIN withdrawn_logs AS logs
        ON logs.withdrawn_at > plans.compared_at
        AND logs.first_at <= plans.reads_to_at
        AND logs.last_at >= plans.reads_from_at
    WHERE plans.region = $region AND plans.plan_date = $plan_date AND plans.scenario = $scenario
)

SELECT
    region,
    plan_date,
    scenario,
    file,
    max(withdrawn_at) AS loaded_at,
    sum(row_count) AS late_rows
FROM withdrawn
SEMI JOIN machines USING (region, plan_date, scenario, equipment_id)
GROUP BY ALL
