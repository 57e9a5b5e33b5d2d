-- One row per other night of the region that may share a month with this one, and whose plan counts:
-- the scenario's own, or else the daily one. The paper's peak day and typical day stand alone.
SELECT
    region,
    plan_date,
    CASE WHEN bool_or(scenario = $scenario) THEN $scenario ELSE 'daily' END AS scenario
FROM published.runs
WHERE region = $region AND horizon = $horizon AND abs(plan_date - $plan_date) BETWEEN 1 AND 32
    AND scenario IN ('daily', $scenario) AND $scenario NOT IN ('peak', 'typical')
GROUP BY region, plan_date
