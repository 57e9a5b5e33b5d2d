"""The table of the weather."""

from assets.base.tables import Column, Table

OBSERVED = "observed"
FORECAST = "forecast"
HINDSIGHT = "hindsight"

WEATHER_CSV = Table(
    "weather_csv",
    "The optional file weather.csv in the workspace: one row per hour or day.",
    (
        Column("time", "TIMESTAMPTZ", "When the hour begins."),
        Column("temperature_c", "DOUBLE", "Its temperature."),
        Column("snowfall_cm", "DOUBLE", "The snow that falls in it."),
        Column("region", "VARCHAR", "Its region, if it is not of all."),
    ),
)

WEATHER = Table(
    "weather",
    "One row per hour whose weather a plan knew: its history, older hours of snow, and the days "
    "ahead. It is read from weather.csv or pulled from the provider.",
    (
        Column("hour_at", "TIMESTAMPTZ", "When the hour begins.", ("weather_csv.time",)),
        Column(
            "temperature_c", "DOUBLE", "Its temperature, if known.", ("weather_csv.temperature_c",)
        ),
        Column("snowfall_cm", "DOUBLE", "Its snow, if known.", ("weather_csv.snowfall_cm",)),
        Column(
            "kind",
            "VARCHAR",
            "observed, or as last known, before the cut-off. After it, forecast or hindsight.",
        ),
        Column("source", "VARCHAR", "weather.csv, nws or open_meteo."),
    ),
    nightly=True,
    published=True,
    order_by=("hour_at",),
)

TABLES = (WEATHER,)
