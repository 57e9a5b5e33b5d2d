-- assets/publication/views.py says what each row and column is.
CREATE VIEW utilization_by_type AS
SELECT
    region,
    scenario,
    vehicle_type,
    count(*) AS nights,
    max(vehicles) AS most_out,
    sum(energy_kwh) AS energy_kwh,
    sum(energy_kwh) / sum(vehicles * battery_kwh) AS utilization
FROM fleet
ANTI JOIN superseded_plans USING (region, plan_date, scenario)
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
