"""What a machine's jobs say of its days."""

from collections.abc import Sequence
from datetime import datetime
from statistics import median
from zoneinfo import ZoneInfo

from assets.forecast.jobs import FILE_NAME, Job
from assets.forecast.past import Days, Worked
from assets.forecast.patterns import Work
from assets.machines.habits import DAY, wall
from assets.machines.machine import HOUR, Shift

# A machine works only when scheduled once this many of its days in a row, and all, had a job.
_FEWEST_JOB_DAYS = 3
# Work this near to a job is that job.
_NEAR = 2 * HOUR
# A heavy job takes at least this many times its hours.
_LEAST_OVERRUN = 1.15
# A schedule whose newest job is older than this is no longer kept, so its silence says nothing.
_ABANDONED = 7 * DAY


class Schedule:
    """One machine's. `kept` is the stretch from the first job of any machine to the last."""

    def __init__(
        self, jobs: Sequence[Job], days: Days, kept: Shift, cutoff_at: datetime, zone: ZoneInfo
    ) -> None:
        self.jobs = jobs
        self.cutoff_at = cutoff_at
        self.zone = zone
        worked = [w for w in days.values() if w and w.shift.end_at > kept.start_at]
        self.job_days = {day for day, w in days.items() if w and self._during(w)}
        self.is_only_work = (
            len(self.job_days) >= max(len(worked), _FEWEST_JOB_DAYS)
            and kept.end_at > cutoff_at - _ABANDONED
        )
        shares = [w.work_h / h for w in worked if (h := _timed_h(self._during(w)))]
        # The schedule itself counts as two jobs that went as planned.
        self.usual_share = median([*shares, 1.0, 1.0])
        self.heavy_share = max(self.usual_share * _LEAST_OVERRUN, min(max(shares, default=0), 2))

    def work(self, day: int, habit: Work) -> Work | None:
        """None if it has no job that day. `habit` is what it would do without one."""
        start_at = self.cutoff_at + day * DAY
        timed = [j for j in self.jobs if j.is_timed and start_at <= j.start_at < start_at + DAY]
        if not timed:
            usual_at = start_at + (DAY / 2 if habit.start_h is None else habit.start_h * HOUR)
            if any(not j.is_timed and j.start_at - _NEAR <= usual_at < j.end_at for j in self.jobs):
                basis = f"{FILE_NAME} gives it this day, at its usual hours. {habit.basis}"
                return habit._replace(chance=1.0, basis=basis)
            return None
        job_h = _timed_h(timed)
        start_h = (
            (wall(timed[0].start_at, self.zone) - wall(self.cutoff_at, self.zone)) % DAY / HOUR
        )
        basis = (
            f"{FILE_NAME} gives it {job_h:.1f} h from {wall(timed[0].start_at, self.zone):%H:%M}."
        )
        work = Work(1.0, start_h, job_h * self.usual_share, job_h * self.heavy_share, basis)
        if self.is_only_work or habit.start_h is None or habit.chance < 0.5:
            return work
        usual_at = start_at + habit.start_h * HOUR
        if _overlapping(timed, Shift(usual_at, usual_at + habit.usual_h * HOUR)):
            return work._replace(heavy_h=max(work.heavy_h, habit.heavy_h))
        return Work(
            1.0,
            min(start_h, habit.start_h),
            min(work.usual_h + habit.usual_h, 24),
            min(work.heavy_h + habit.heavy_h, 24),
            f"{basis} Its usual work is at other hours, and is added. {habit.basis}",
        )

    def day_off(self, habit: Work) -> Work:
        basis = f"It has no job, and all of its last {len(self.job_days)} working days had one."
        return Work(0.0, None, habit.usual_h, habit.heavy_h, basis)

    def _during(self, worked: Worked) -> list[Job]:
        return _overlapping(self.jobs, worked.shift)


def _overlapping(jobs: Sequence[Job], shift: Shift) -> list[Job]:
    return [
        j for j in jobs if j.start_at - _NEAR < shift.end_at and j.end_at + _NEAR > shift.start_at
    ]


def _timed_h(jobs: Sequence[Job]) -> float:
    """Hours that two jobs share count once. The jobs are in order."""
    total_h = 0.0
    until_at = None
    for job in (job for job in jobs if job.is_timed):
        from_at = max(job.start_at, until_at or job.start_at)
        until_at = max(job.end_at, from_at)
        total_h += (until_at - from_at) / HOUR
    return total_h
