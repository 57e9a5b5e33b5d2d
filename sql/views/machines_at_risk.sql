-- assets/publication/views.py says what each row and column is.
CREATE VIEW machines_at_risk AS
WITH given AS (
    SELECT region, plan_date, scenario, client_id, sum(energy_kwh) AS energy_kwh
    FROM stops
    GROUP BY 1, 2, 3, 4
),

needs AS (
    SELECT
        region, plan_date, scenario, client_id AS equipment_id, need, need_detail, ready_kwh,
        given.energy_kwh AS planned_kwh, NULL AS reason
    FROM clients
    JOIN given USING (region, plan_date, scenario, client_id)
    UNION ALL
    SELECT region, plan_date, scenario, equipment_id, need, need_detail, ready_kwh, 0, reason
    FROM excluded
),

outlook AS (
    SELECT *, least(ready_kwh + planned_kwh, battery_kwh) / kwh_per_h AS lasts_h
    FROM needs
    JOIN batteries USING (region, plan_date, scenario, equipment_id)
    ANTI JOIN superseded_plans USING (region, plan_date, scenario)
    WHERE need IS NOT NULL
)

SELECT
    region,
    scenario,
    plan_date,
    equipment_id,
    need = 'due' AND planned_kwh = 0 AS is_missed,
    reason,
    soc_pct,
    charge_source,
    planned_kwh,
    lasts_h,
    usual_day_h,
    heavy_day_h,
    need_detail
FROM outlook
WHERE (need = 'due' AND planned_kwh = 0) OR lasts_h < heavy_day_h
ORDER BY plan_date DESC, region, scenario, is_missed DESC, lasts_h - heavy_day_h, equipment_id
