-- One row per hour that the region's daily plans knew up to a night, as the latest of them knew it.
-- `is_own` marks the forecast of that night itself.
SELECT
    hour_at,
    arg_max(temperature_c, plan_date) AS temperature_c,
    arg_max(snowfall_cm, plan_date) AS snowfall_cm,
    NULL::VARCHAR AS kind,
    arg_max(source, plan_date) AS source,
    bool_or(plan_date = $plan_date AND kind = 'forecast') AS is_own
FROM published.weather
WHERE region = $region AND scenario = 'daily' AND plan_date <= $plan_date AND hour_at >= $since_at
GROUP BY hour_at
