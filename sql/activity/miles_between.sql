-- Flat-earth distance, good to a fraction of a percent over the distances that matter here.
CREATE MACRO miles_between(lat1, lon1, lat2, lon2) AS 69.0934 * sqrt(
    (lat2 - lat1) * (lat2 - lat1)
    + pow(least(abs(lon2 - lon1), 360 - abs(lon2 - lon1)) * cos(radians(lat1 + lat2) / 2), 2)
)
