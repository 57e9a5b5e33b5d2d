"""Instants as the services write them."""

from datetime import UTC, datetime


def written(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def instant_of(text: object) -> datetime | None:
    """All three protocols mean UTC where they give no offset."""
    try:
        instant = datetime.fromisoformat(str(text))
    except ValueError:
        return None
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)
