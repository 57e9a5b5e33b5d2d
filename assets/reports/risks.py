"""Who is still at risk once a plan is carried out, and why."""

from assets.clients.overrides import SKIPPED
from assets.reports.plan_view import PlanView, Row
from assets.results.reasons import in_words


def machines_at_risk(view: PlanView) -> list[Row]:
    """The plan's rows of that view, the worst first, each with `cause` and `detail` in words."""
    left_out = {row["equipment_id"]: row["detail"] for row in view.excluded}
    return [row | _explained(row, left_out.get(row["equipment_id"])) for row in view.at_risk]


def _explained(row: Row, why_left_out: str | None) -> Row:
    if row["is_cut_short"]:
        return {"cause": "charge cut short", "detail": why_left_out}
    if row["is_missed"] or row["reason"] == SKIPPED:
        return {"cause": in_words(row["reason"]), "detail": why_left_out}
    if row["full_lasts_h"] < row["heavy_day_h"]:
        detail = f"Charged to its limit, it lasts only {row['full_lasts_h']:.1f} h."
        return {"cause": "battery too small", "detail": detail}
    return {"cause": "too little charge", "detail": f"Before any truck comes: {row['need_detail']}"}
