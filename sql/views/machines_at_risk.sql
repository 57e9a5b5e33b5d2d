-- assets/publication/views.py says what each row and column is.
CREATE VIEW machines_at_risk AS
WITH given AS (
    SELECT region, plan_date, scenario, client_id AS equipment_id, sum(energy_kwh) AS energy_kwh
    FROM stops
    GROUP BY 1, 2, 3, 4
),

needs AS (
    SELECT
        region, plan_date, scenario, client_id AS equipment_id, need, need_detail, ready_kwh,
        NULL AS reason
    FROM clients
    UNION ALL
    SELECT region, plan_date, scenario, equipment_id, need, need_detail, ready_kwh, reason
    FROM excluded
),

-- Where weather or jobs are known, the forecast takes the place of habits.
tomorrow AS (
    SELECT
        batteries.* REPLACE (
            coalesce(usual_h, usual_day_h) AS usual_day_h,
            coalesce(heavy_h, heavy_day_h) AS heavy_day_h,
            coalesce(work.kwh_per_h, batteries.kwh_per_h) AS kwh_per_h
        ),
        coalesce(work.work_chance >= 0.25, TRUE) AS is_likely
    FROM batteries
    LEFT JOIN (FROM work_forecast WHERE days_ahead = 1 AND kind <> 'habit') AS work
        USING (region, plan_date, scenario, equipment_id)
),

outlook AS (
    SELECT
        *,
        coalesce(given.energy_kwh, 0) AS planned_kwh,
        -- Earlier releases stored no limit, nor the ready_kwh of a machine that an override skips.
        coalesce(ready_kwh, charge_kwh) AS held_kwh,
        greatest(battery_kwh * coalesce(charge_limit_pct, 100) / 100, held_kwh) AS full_kwh,
        least(held_kwh + planned_kwh, full_kwh) / kwh_per_h AS lasts_h,
        coalesce(need = 'due' AND reason IS NOT NULL, FALSE) AS is_missed,
        reason IS NOT NULL AND planned_kwh > 0 AS is_cut_short
    FROM needs
    JOIN tomorrow USING (region, plan_date, scenario, equipment_id)
    LEFT JOIN given USING (region, plan_date, scenario, equipment_id)
    ANTI JOIN superseded_plans USING (region, plan_date, scenario)
)

SELECT
    region,
    scenario,
    plan_date,
    equipment_id,
    is_missed,
    reason,
    soc_pct,
    charge_source,
    planned_kwh,
    lasts_h,
    usual_day_h,
    heavy_day_h,
    need_detail,
    is_cut_short,
    full_kwh / kwh_per_h AS full_lasts_h
FROM outlook
WHERE is_missed
    OR (
        lasts_h < heavy_day_h AND is_likely
        AND (need IS NOT NULL OR reason = 'skipped' OR is_cut_short)
    )
ORDER BY plan_date DESC, region, scenario, is_missed DESC, lasts_h - heavy_day_h, equipment_id
