-- assets/publication/views.py says what each row and column is.
CREATE VIEW plan_vs_actual AS
WITH visits AS (
    -- One row per planned stop, and per session that has none.
    SELECT
        region,
        scenario,
        plan_date,
        outcome,
        max(planned_kwh) AS planned_kwh,
        count(line) AS sessions,
        count(doubt) AS doubts,
        sum(energy_kwh) AS energy_kwh,
        sum(truck_kwh) AS truck_kwh,
        max(late_min) AS late_min,
        bool_or(is_late) AS is_late
    FROM deliveries
    ANTI JOIN superseded_plans USING (region, plan_date, scenario)
    GROUP BY 1, 2, 3, 4, vehicle_id, equipment_id, coalesce(sequence, -line)
)

SELECT
    region,
    scenario,
    plan_date,
    count(planned_kwh) AS planned_stops,
    count(planned_kwh) FILTER (outcome <> 'missed') AS made_stops,
    count(*) FILTER (outcome = 'missed') AS missed_stops,
    count(*) FILTER (outcome IN ('left', 'truck empty', 'short')) AS short_stops,
    count(*) FILTER (outcome = 'full') AS full_stops,
    count(*) FILTER (is_late) AS late_stops,
    sum(sessions)::BIGINT AS sessions,
    count(*) FILTER (planned_kwh IS NULL) AS unplanned_sessions,
    sum(doubts)::BIGINT AS doubtful_sessions,
    coalesce(sum(planned_kwh), 0) AS planned_kwh,
    coalesce(sum(energy_kwh), 0) AS delivered_kwh,
    sum(truck_kwh) AS truck_kwh,
    median(late_min) AS median_late_min,
    max(late_min) AS worst_late_min
FROM visits
GROUP BY 1, 2, 3
ORDER BY 3 DESC, 1, 2
