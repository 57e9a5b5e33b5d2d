-- One row per sizing that is not yet waiting for its report.
INSERT INTO unwritten_sizings BY NAME
SELECT region, plan_date, scenario, period_start, dagster_run_id, $is_synthetic AS is_synthetic
FROM published.sizing
ANTI JOIN unwritten_sizings USING (region, plan_date, scenario, period_start)
