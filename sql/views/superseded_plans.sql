-- assets/publication/views.py says what each row and column is.
CREATE VIEW superseded_plans AS
WITH replanned AS (
    -- The night was planned again under settings that no longer name the earlier plan's region.
    SELECT
        earlier.region,
        earlier.scenario,
        earlier.plan_date,
        later.region AS later_region,
        earlier.depot_lat = later.depot_lat AND earlier.depot_lon = later.depot_lon AS same_depot
    FROM runs AS earlier
    JOIN runs AS later ON later.plan_date = earlier.plan_date AND later.scenario = earlier.scenario
    WHERE later.region <> earlier.region AND later.planned_at > earlier.planned_at
        AND CASE WHEN json_valid(later.settings) THEN NOT list_contains(
            json_extract_string(later.settings, '$.regions[*].name'), earlier.region
        ) END
),

machines AS (
    SELECT region, scenario, plan_date, client_id AS equipment_id FROM clients
    UNION ALL
    SELECT region, scenario, plan_date, equipment_id FROM excluded WHERE reason <> 'outside_region'
),

sizes AS (
    SELECT region, scenario, plan_date, count(*) AS machines FROM machines GROUP BY 1, 2, 3
),

heirs AS (
    SELECT
        replanned.region,
        replanned.scenario,
        replanned.plan_date,
        later_region,
        same_depot,
        count(taken.equipment_id) AS machines_taken
    FROM replanned
    LEFT JOIN machines AS own USING (region, scenario, plan_date)
    LEFT JOIN machines AS taken
        ON taken.region = later_region AND taken.scenario = replanned.scenario
        AND taken.plan_date = replanned.plan_date AND taken.equipment_id = own.equipment_id
    GROUP BY 1, 2, 3, 4, 5
)

SELECT
    region,
    scenario,
    plan_date,
    string_agg(later_region, ', ' ORDER BY later_region) AS superseded_by
FROM heirs
LEFT JOIN sizes USING (region, scenario, plan_date)
WHERE same_depot OR machines_taken > 0
GROUP BY 1, 2, 3
-- A region that was only closed keeps its history, even if a neighbour took a few of its machines.
HAVING bool_or(same_depot) OR 2 * sum(machines_taken) > max(machines)
ORDER BY 1, 2, 3
