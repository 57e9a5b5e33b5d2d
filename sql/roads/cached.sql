-- One row per remembered answer about two of the points, oldest first.
SELECT cached.*
FROM query_table($cache) AS cached
SEMI JOIN points AS origin ON origin.lat = cached.from_lat AND origin.lon = cached.from_lon
SEMI JOIN points AS goal ON goal.lat = cached.to_lat AND goal.lon = cached.to_lon
WHERE cached.provider IN ($provider, $former_provider) AND cached.fetched_at >= $since
ORDER BY cached.fetched_at
