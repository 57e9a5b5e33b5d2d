-- One row per plan, the latest first, with what says whether someone must act on it.
WITH charged AS (
    SELECT region, plan_date, scenario, count(*) AS charged FROM clients GROUP BY ALL
),

missed AS (
    SELECT region, plan_date, scenario, count(*) AS due_missed
    FROM excluded
    WHERE need = 'due'
    GROUP BY ALL
),

stale AS (
    SELECT DISTINCT region, plan_date, scenario, TRUE AS is_stale FROM stale_plans
)

SELECT
    region,
    plan_date,
    scenario,
    runs.planned_at,
    runs.horizon_end_at AS ends_at,
    runs.stale_note,
    coalesce(charged.charged, 0) AS charged,
    coalesce(missed.due_missed, 0) AS due_missed,
    coalesce(stale.is_stale, FALSE) AS is_stale
FROM runs
LEFT JOIN charged USING (region, plan_date, scenario)
LEFT JOIN missed USING (region, plan_date, scenario)
LEFT JOIN stale USING (region, plan_date, scenario)
ORDER BY plan_date DESC, region, scenario
