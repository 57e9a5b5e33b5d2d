-- assets/publication/views.py says what each row and column is.
CREATE VIEW utilization_by_type AS
WITH shifts AS (
    SELECT
        region, plan_date, scenario, vehicle_type,
        sum(epoch_us(return_at) - epoch_us(depart_at))::DOUBLE / 3.6e9 AS out_h
    FROM routes
    GROUP BY 1, 2, 3, 4
)

SELECT
    region,
    scenario,
    vehicle_type,
    count(*) AS nights,
    max(vehicles) AS most_out,
    sum(energy_kwh) AS energy_kwh,
    sum(energy_kwh) / sum(vehicles * battery_kwh) AS utilization,
    sum(energy_kwh) / sum(vehicles * battery_kwh) AS battery_turns,
    sum(out_h) / sum(vehicles) AS in_use_h
FROM fleet
LEFT JOIN shifts USING (region, plan_date, scenario, vehicle_type)
ANTI JOIN superseded_plans USING (region, plan_date, scenario)
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
