-- assets/publication/views.py says what each row and column is.
CREATE VIEW forecast_scores AS
WITH happened AS (
    -- A day's work is in the ledger of the plan at whose cut-off it ends.
    SELECT
        region,
        plan_date AS ended_on,
        equipment_id,
        (work_h > 0)::INTEGER AS worked,
        used_kwh + short_kwh AS work_kwh
    FROM batteries
    ANTI JOIN superseded_plans USING (region, plan_date, scenario)
    WHERE scenario = 'daily' AND unlogged_h = 0
),

forecasts AS (
    SELECT
        region, scenario, plan_date, equipment_id, days_ahead, 'forecast' AS method, work_chance,
        usual_kwh, heavy_kwh
    FROM work_forecast
    UNION ALL
    SELECT
        region, scenario, plan_date, equipment_id, days_ahead, 'habit', batteries.work_chance,
        usual_day_h * batteries.kwh_per_h, heavy_day_h * batteries.kwh_per_h
    FROM work_forecast
    JOIN batteries USING (region, plan_date, scenario, equipment_id)
)

SELECT
    forecasts.region,
    scenario,
    plan_date,
    days_ahead,
    method,
    count(*) AS machines,
    count(*) FILTER (worked = 1) AS machines_worked,
    avg((work_chance - worked) ^ 2) AS chance_error,
    avg(abs(work_chance * usual_kwh - work_kwh)) AS error_kwh,
    count(*) FILTER (work_kwh > heavy_kwh) AS over_heavy,
    avg(heavy_kwh) AS heavy_kwh
FROM forecasts
JOIN happened
    ON happened.region = forecasts.region
    AND happened.equipment_id = forecasts.equipment_id
    AND ended_on = plan_date + days_ahead
GROUP BY ALL
ORDER BY plan_date DESC, forecasts.region, scenario, days_ahead, method
