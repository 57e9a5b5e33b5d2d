"""The `overnight` horizon's rules: tonight's site and window, from what is known at `plan_at`."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from assets.base.night import Horizon
from assets.base.settings.model import Settings
from assets.forecast.expected import Expected
from assets.forecast.tables import JOB, NO_JOB, SNOW
from assets.machines.habits import (
    DAY,
    habitual_shifts,
    instant,
    middle,
    shifts_of,
    usual_end,
    usual_start,
    wall,
)
from assets.machines.machine import HOUR, OVERRIDE, Machine, Position, SetAside, Shift, Window

# Used only where neither the machine nor its region has finished a shift.
_ASSUMED_SHIFT = 8 * HOUR
_LONGEST_SHIFT = 16 * HOUR
# After a longer pause in its work a machine has left its habits: a week if its tracker still
# reports, and otherwise the longest that it has paused before, within these bounds.
_IDLE_PAUSE = 7 * DAY
_SILENT_PAUSES = (30 * HOUR, 4 * DAY)

JOB_START = "the start of its job"
JOB_END = "the end of its job"
_USUAL_START = "its usual start"
_SNOW_START = "its start in snow"


class Overnight:
    """The windows of a region's machines, from their habits, the weather and their jobs."""

    def __init__(
        self,
        settings: Settings,
        horizon: Horizon,
        zone: ZoneInfo,
        region: Sequence[Machine],
        ready_at: Mapping[str, datetime] | None = None,
        expected: Expected | None = None,
    ) -> None:
        """`ready_at` has the times by which the dispatcher wants machines ready."""
        self.ready_at = ready_at or {}
        self.expected = expected or Expected()
        self.horizon = horizon
        self.zone = zone
        self.buffer = timedelta(minutes=settings.planning.buffer_min)
        rules = settings.logs
        self.logged = {m.id: shifts_of(m.bouts, rules.min_rest_h) for m in region}
        self.shifts = {m.id: habitual_shifts(m.bouts, rules) for m in region}
        self.finished = {
            m.id: [
                shift
                for shift in self.shifts[m.id]
                if not m.is_working or shift.end_at < self.logged[m.id][-1].start_at
            ]
            for m in region
        }
        self.brief = timedelta(minutes=rules.brief_min)
        # A sizing asks for the same windows once for each fleet.
        self._first: dict[str, Window] = {}
        self._second: dict[tuple[str, Window], Window | None] = {}

    def window(self, machine: Machine) -> Window:
        if machine.id not in self._first:
            self._first[machine.id] = self._window(machine)
        return self._first[machine.id]

    def after_next_shift(self, machine: Machine, first: Window) -> Window | None:
        """The rest that follows the shift which closes `first`, if it begins within the horizon."""
        key = machine.id, first
        if key not in self._second:
            self._second[key] = self._after_next_shift(machine, first)
        return self._second[key]

    def keeps_its_habits(self, machine: Machine) -> bool:
        """Whether its next usual shift is still to be expected."""
        if not (shifts := self.logged[machine.id]):
            return False
        pause = self.horizon.start_at - shifts[-1].end_at
        if machine.seen_at and self.horizon.start_at - machine.seen_at < DAY:
            return pause <= _IDLE_PAUSE
        before = [after.start_at - first.end_at for first, after in pairwise(shifts)]
        return pause <= min(max([*before, _SILENT_PAUSES[0]]), _SILENT_PAUSES[1])

    def _window(self, machine: Machine) -> Window:
        ends_at = self.horizon.start_at - self.buffer
        start_source = ""
        job = self.expected.job_after(machine.id, self.horizon.start_at)
        is_on_job = job and job.start_at <= self.horizon.start_at + self.buffer
        if self.logged[machine.id] and not is_on_job:
            ends_at, start_source = self._end_of_work(machine)
        if job_ends_at := self._end_of_jobs(
            machine, max(ends_at, self.horizon.start_at - self.buffer)
        ):
            ends_at = job_ends_at
            start_source = JOB_END
        opens_at = ends_at + self.buffer
        if opens_at <= self.horizon.start_at:
            opens_at = self.horizon.start_at
            start_source = "start of the horizon"
        return self.closing(machine, opens_at, start_source)

    def site(
        self, machine: Machine, source: str | None, opens_at: datetime | None
    ) -> Position | None:
        """The place of the job after which its window opens, if there is one."""
        if source != JOB_END or opens_at is None:
            return None
        jobs = reversed(self.expected.jobs[machine.id])
        return next((job.site for job in jobs if job.end_at == opens_at - self.buffer), None)

    def overridden(self, machine: Machine, window: Window) -> Window:
        ready_at = self.ready_at.get(machine.id)
        return window._replace(end_at=ready_at, end_source=OVERRIDE) if ready_at else window

    def any_time(self, machine: Machine) -> Window:
        """For a machine that the dispatcher wants charged, though its habits leave no rest."""
        whole = Window(self.horizon.start_at, self.horizon.end_at, OVERRIDE, OVERRIDE)
        return self.overridden(machine, whole)

    def closing(self, machine: Machine, opens_at: datetime, start_source: str) -> Window:
        if ready_at := self.ready_at.get(machine.id):
            return Window(opens_at, ready_at, start_source, OVERRIDE)
        rests_from = max(self.horizon.start_at, opens_at - self.buffer)
        starts_at, source = min(self._starts(machine, rests_from), default=(None, ""))
        if not starts_at or starts_at - self.buffer >= self.horizon.end_at:
            return Window(opens_at, self.horizon.end_at, start_source, "end of the horizon")
        return Window(opens_at, starts_at - self.buffer, start_source, source)

    def _starts(self, machine: Machine, rests_from: datetime) -> Iterator[tuple[datetime, str]]:
        """Each time at which it may go back to work, and why."""
        if job := self.expected.job_after(machine.id, rests_from):
            yield job.start_at, JOB_START
        day = self.expected.tomorrow(machine.id) or {"kind": None}
        is_ahead = day.get("start_at") and day["start_at"] > rests_from
        if (
            day["kind"] in (SNOW, JOB)
            and is_ahead
            and not (job and job.start_at <= day["start_at"])
        ):
            usual_at = usual_start(self.shifts[machine.id], rests_from, self.zone)
            is_early = day["snowfall_cm"] and (not usual_at or day["start_at"] < usual_at)
            yield day["start_at"], _SNOW_START if is_early else _USUAL_START
        if day["kind"] in (JOB, NO_JOB):
            return
        if starts_at := usual_start(self.shifts[machine.id], rests_from, self.zone):
            yield starts_at, _USUAL_START
            return
        others = (usual_start(shifts, rests_from, self.zone) for shifts in self.shifts.values())
        if wait := middle(start - rests_from for start in others if start):
            yield rests_from + wait, "the region's usual start"

    def _end_of_jobs(self, machine: Machine, free_at: datetime) -> datetime | None:
        """Of those that follow that time, and one another, too closely for a window."""
        ends_at = None
        while job := self.expected.job_after(machine.id, ends_at or free_at):
            if job.start_at > (ends_at or free_at) + 2 * self.buffer:
                break
            ends_at = job.end_at
        return ends_at

    def _after_next_shift(self, machine: Machine, first: Window) -> Window | None:
        starts_at = first.end_at + self.buffer
        if first.end_source == JOB_START:
            ends_at = self._end_of_jobs(machine, starts_at)
            later = ends_at and self.closing(machine, ends_at + self.buffer, JOB_END)
            return later if later and later.start_at < later.end_at else None
        if first.end_source not in (_USUAL_START, _SNOW_START):
            return None
        ends_at = usual_end(self.finished[machine.id], starts_at, self.zone)
        if first.end_source == _SNOW_START and (day := self.expected.tomorrow(machine.id)):
            ends_at = max(ends_at or starts_at, starts_at + day["usual_h"] * HOUR)
        if ends_at is None or ends_at <= first.end_at:
            return None
        later = self.closing(machine, ends_at + self.buffer, "the usual end of its next shift")
        return later if later.start_at < later.end_at else None

    def _end_of_work(self, machine: Machine) -> tuple[datetime, str]:
        cutoff_at = self.horizon.start_at
        last = self.logged[machine.id][-1]
        if not machine.is_working:
            unlogged = self._unlogged_shift(machine)
            return (unlogged.end_at, "its usual end") if unlogged else (last.end_at, "end of work")
        if ends_at := self._usual_end(machine, last):
            return max(ends_at, cutoff_at), "its usual end"
        if cutoff_at - last.start_at > _LONGEST_SHIFT:
            raise SetAside(
                "no_window",
                f"It has worked since {wall(last.start_at, self.zone):%Y-%m-%d %H:%M} with no "
                "pause as long as logs.min_rest_h, so there is no telling when it will stop.",
            )
        for shifts, source in (
            (self.finished[machine.id], "its usual shift length"),
            (
                [s for past in self.finished.values() for s in past],
                "the region's usual shift length",
            ),
        ):
            if length := middle(shift.end_at - shift.start_at for shift in shifts):
                return max(last.start_at + length, cutoff_at), source
        return max(last.start_at + _ASSUMED_SHIFT, cutoff_at), "an assumed 8-hour shift"

    def _usual_end(self, machine: Machine, current: Shift) -> datetime | None:
        ends_at = usual_end(self.finished[machine.id], current.start_at, self.zone)
        if ends_at is None and current.end_at - current.start_at < self.brief:
            # It may be one of the brief starts that its habits leave out.
            return usual_end(self.logged[machine.id][:-1], current.start_at, self.zone)
        return ends_at

    def _unlogged_shift(self, machine: Machine) -> Shift | None:
        """A trip is logged only when it ends, so silence since the usual start may be work."""
        cutoff_at = self.horizon.start_at
        shifts = self.shifts[machine.id]
        if not shifts:
            return None
        last = shifts[-1]
        starts_at = instant(wall(last.start_at, self.zone) + DAY, self.zone)
        logged_at = self.logged[machine.id][-1].end_at
        if machine.seen_at is None or not machine.seen_at <= logged_at < starts_at < cutoff_at:
            return None
        ends_at = usual_end(shifts, starts_at, self.zone)
        return Shift(starts_at, ends_at) if ends_at and ends_at > cutoff_at else None
