-- One row per earlier daily plan of the region that had a forecast: the snow of its first day.
SELECT $plan_date - plan_date AS days_ago, max(snowfall_cm) AS snowfall_cm
FROM published.work_forecast
WHERE region = $region AND scenario = 'daily' AND days_ahead = 1 AND snowfall_cm IS NOT NULL
    AND plan_date < $plan_date AND plan_date >= $plan_date - $days::INTEGER
GROUP BY plan_date
