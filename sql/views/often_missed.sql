-- assets/publication/views.py says what each row and column is.
CREATE VIEW often_missed AS
WITH needs AS (
    SELECT region, scenario, plan_date, client_id AS equipment_id, NULL AS reason FROM clients
    UNION ALL
    SELECT region, scenario, plan_date, equipment_id, reason FROM excluded
    WHERE reason NOT IN ('idle', 'outside_region', 'enough_charge', 'plugged_in')
)

SELECT
    region,
    scenario,
    equipment_id,
    count(*) AS nights,
    count(reason) AS nights_missed,
    max(CASE WHEN reason IS NOT NULL THEN plan_date END) AS last_missed,
    string_agg(DISTINCT reason, ', ' ORDER BY reason) AS reasons
FROM needs
ANTI JOIN superseded_plans USING (region, plan_date, scenario)
GROUP BY 1, 2, 3
HAVING count(reason) > 0
ORDER BY 5 DESC, 1, 2, 3
