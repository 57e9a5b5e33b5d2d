-- One row if the night's plan was accepted, but its files were never written.
SELECT 1 FROM unwritten_plans WHERE region = $region AND plan_date = $plan_date AND scenario = 'daily'
