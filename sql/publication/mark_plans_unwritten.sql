-- One row per accepted plan that is not yet waiting for its files.
INSERT INTO unwritten_plans BY NAME
SELECT region, plan_date, scenario, runs.dagster_run_id, instance_json, plan_json
FROM published.runs
LEFT JOIN written_plans USING (region, plan_date, scenario)
ANTI JOIN unwritten_plans USING (region, plan_date, scenario)
