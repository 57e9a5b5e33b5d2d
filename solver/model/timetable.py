"""The cheapest times for a route's tasks: its departure, each task's slot, and its breaks.

Once slots and breaks are chosen, every task is best done as early as it can be, and only the
departure is left to choose. The choices are tried from break to break, the most promising first.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from solver.model.instance import Instance
from solver.model.tasks import ANY_TIME, Slot, Task
from solver.model.tours import TOLERANCE


class Timetable(NamedTuple):
    """It may pass the limits on lateness, the shift or the horizon, if every timetable does."""

    depart_h: float
    starts_h: list[float]
    """For each task."""
    breaks: tuple[int, ...]
    """The tasks that a break follows."""
    slots_usd: float


class _Terms(NamedTuple):
    """One truck's limits and prices."""

    earliest_h: float
    latest_h: float
    """It leaves between these two."""
    home_by_h: float
    shift_h: float
    break_h: float
    stretch_h: float
    """The longest that it goes without a break."""
    worked_h: float
    """Since its last break, when it leaves."""
    waiting_usd_per_h: float
    lateness_usd_per_h: float | None


class _Part(NamedTuple):
    """The first tasks, timed for any departure from `earliest_h` to `latest_h`."""

    earliest_h: float
    latest_h: float
    no_wait_h: float
    """They end `busy_h` after the departure, or after this if it is later."""
    busy_h: float = 0.0
    late_h: float = 0.0
    turns_h: tuple[float, ...] = ()
    """In order, the departures past which one more stop adds to `late_h`."""
    slots_usd: float = 0.0
    breaks: tuple[int, ...] = ()
    longest_h: float = 0.0
    """The most work between two breaks."""
    releases_h: tuple[float, ...] = ()
    """For each task, the time before which it does not start."""


class _Need(NamedTuple):
    """The breaks that some tasks need at least, whatever their times."""

    added_h: float
    breaks: int
    longest_h: float


def best_timetable(instance: Instance, kind: int, tasks: Sequence[Task]) -> Timetable:
    """The cheapest; among equals that with least lateness, then least waiting, then fewest breaks.

    Breaks are then spread as evenly as can be. If some task is too long to allow them, it has none.
    """
    terms = _terms(instance, kind)
    first = _Part(terms.earliest_h, terms.latest_h, terms.earliest_h)
    timetable = _timetable(terms, tasks, _with_the_rest(terms, first, tasks))
    if _keeps_every_rule(terms, tasks, timetable):
        return timetable
    best = _best_route(terms, first, tasks)
    best = best or _best_route(terms._replace(stretch_h=math.inf), first, tasks)
    assert best is not None
    return _timetable(terms, tasks, best)


def _terms(instance: Instance, kind: int) -> _Terms:
    start = instance.start_of(kind)
    is_flexible = instance.departure == "flexible" and not instance.vehicle_types[kind].start
    return _Terms(
        earliest_h=start.free_h,
        latest_h=math.inf if is_flexible else start.free_h,
        home_by_h=instance.horizon_h[1],
        shift_h=(instance.max_shift_h or math.inf) - start.used_shift_h,
        break_h=instance.break_min / 60,
        stretch_h=instance.stretch_h,
        worked_h=instance.worked_h(kind),
        waiting_usd_per_h=instance.costs.waiting_usd_per_h,
        lateness_usd_per_h=instance.costs.lateness_usd_per_h,
    )


def _keeps_every_rule(terms: _Terms, tasks: Sequence[Task], timetable: Timetable) -> bool:
    """Whether a timetable that heeded no slots and has no breaks is good as it is."""
    out_h = timetable.starts_h[-1] + tasks[-1].hours - timetable.depart_h
    return terms.worked_h + out_h <= terms.stretch_h + TOLERANCE and all(
        any(
            not slot.usd and slot.from_h <= start_h <= slot.to_h - task.hours for slot in task.slots
        )
        for task, start_h in zip(tasks, timetable.starts_h, strict=True)
    )


def _best_route(terms: _Terms, first: _Part, tasks: Sequence[Task]) -> _Part | None:
    """Always extends the most promising part, so the first that is whole is the best."""
    needs = _needs(terms, tasks)
    extended: list[list[_Part]] = [[] for _ in tasks]
    waiting: list[tuple[tuple[float, ...], _Part]] = [((), first)]
    while waiting:
        part = heapq.heappop(waiting)[1]
        if (done := len(part.releases_h)) == len(tasks):
            return part
        if any(_dominates(other, part) for other in extended[done]):
            continue
        extended[done].append(part)
        for slots in _stretches(terms, part, tasks, ()):
            need = needs[done + len(slots)]
            if need and (longer := _extended(terms, part, tasks, slots)):
                heapq.heappush(waiting, (_promise(terms, longer, tasks, need), longer))
    return None


def _needs(terms: _Terms, tasks: Sequence[Task]) -> list[_Need | None]:
    """For the tasks from each on, after a break. None if one of them is too long."""
    needs: list[_Need | None] = [*(None for _ in tasks), _Need(0.0, 0, 0.0)]
    for begin in reversed(range(len(tasks))):
        options = []
        work_h = 0.0
        for end, task in enumerate(tasks[begin:], start=begin + 1):
            work_h += task.hours
            if work_h - task.rest_h > terms.stretch_h + TOLERANCE:
                break
            if end == len(tasks):
                options.append(_Need(0.0, 0, round(work_h, 9)))
            elif (later := needs[end]) and terms.stretch_h < math.inf:
                added_h = round(_added_h(terms, task) + later.added_h, 9)
                longest_h = max(round(work_h - task.rest_h, 9), later.longest_h)
                options.append(_Need(added_h, later.breaks + 1, longest_h))
        needs[begin] = min(options, default=None)
    return needs


def _stretches(
    terms: _Terms, part: _Part, tasks: Sequence[Task], slots: tuple[Slot, ...]
) -> Iterator[tuple[Slot, ...]]:
    """The slots of each run of tasks that might follow `part`, and begins with `slots`.

    Where there are no breaks, a run is one task.
    """
    begin = len(part.releases_h)
    end_h = part.no_wait_h + part.busy_h
    work_h = 0.0 if begin else terms.worked_h
    for task, slot in zip(tasks[begin:], slots, strict=False):
        end_h = max(end_h, task.opens_h, slot.from_h) + task.hours
        work_h += task.hours
    task = tasks[begin + len(slots)]
    if work_h + task.hours - task.rest_h > terms.stretch_h + TOLERANCE:
        return
    for slot in task.slots:
        if max(end_h, task.opens_h, slot.from_h) + task.hours <= slot.to_h + TOLERANCE:
            yield (*slots, slot)
            if terms.stretch_h < math.inf and begin + len(slots) + 1 < len(tasks):
                yield from _stretches(terms, part, tasks, (*slots, slot))


def _extended(
    terms: _Terms, part: _Part, tasks: Sequence[Task], slots: Sequence[Slot]
) -> _Part | None:
    """`part`, the next tasks in `slots`, and then a break if there are breaks and more tasks."""
    begin = len(part.releases_h)
    end = begin + len(slots)
    run = list(zip(tasks[begin:end], slots, strict=True))
    releases_h = [max(task.opens_h, slot.from_h) for task, slot in run]
    earliest_h = part.earliest_h
    work_h = 0.0
    if terms.stretch_h < math.inf:
        # The run starts late enough that its waits do not make it too long.
        ends_h = -math.inf
        for (task, _), release_h in zip(run, releases_h, strict=True):
            ends_h = max(ends_h, release_h) + task.hours
            work_h += task.hours
        rest_h = tasks[end - 1].rest_h
        allowed_h = max(work_h, terms.stretch_h + rest_h - (0.0 if begin else terms.worked_h))
        releases_h[0] = max(releases_h[0], ends_h - allowed_h)
        earliest_h = earliest_h if begin else max(earliest_h, releases_h[0])
        work_h += (0.0 if begin else terms.worked_h) - rest_h
    latest_h = part.latest_h
    no_wait_h = part.no_wait_h
    busy_h = part.busy_h
    late_h = part.late_h
    turns_h = list(part.turns_h)
    for (task, slot), release_h in zip(run, releases_h, strict=True):
        no_wait_h = max(no_wait_h, release_h - busy_h)
        busy_h += task.hours
        latest_h = min(latest_h, slot.to_h - busy_h)
        if no_wait_h + busy_h > slot.to_h + TOLERANCE:
            return None
        if task.closes_h < math.inf:
            late_h += max(0.0, no_wait_h + busy_h - task.closes_h)
            turns_h.append(max(no_wait_h, task.closes_h - busy_h))
    if earliest_h > latest_h + TOLERANCE:
        return None
    has_break = terms.stretch_h < math.inf and end < len(tasks)
    return _Part(
        earliest_h,
        latest_h,
        no_wait_h,
        busy_h + has_break * _added_h(terms, tasks[end - 1]),
        late_h,
        tuple(sorted(turns_h)),
        part.slots_usd + sum(slot.usd for slot in slots),
        part.breaks + (end - 1,) * has_break,
        max(part.longest_h, work_h),
        (*part.releases_h, *releases_h),
    )


def _added_h(terms: _Terms, task: Task) -> float:
    """How long a break lasts after the task that it follows has ended."""
    return max(0.0, terms.break_h - task.rest_h)


def _dominates(one: _Part, other: _Part) -> bool:
    """Whether `one` is no worse at any departure that `other` allows. Both have the same tasks."""
    trace = 1e-10
    return (
        one.busy_h <= other.busy_h + trace
        and one.no_wait_h + one.busy_h <= other.no_wait_h + other.busy_h + trace
        and one.earliest_h <= other.earliest_h + trace
        and one.latest_h >= other.latest_h - trace
        and one.late_h <= other.late_h + trace
        and one.slots_usd <= other.slots_usd + trace
        and len(one.breaks) <= len(other.breaks)
        and all(
            mine_h >= min(theirs_h, other.latest_h) - trace
            for mine_h, theirs_h in zip(one.turns_h, other.turns_h, strict=True)
        )
    )


def _departure_h(terms: _Terms, part: _Part) -> float:
    """Leaving later saves waiting until `no_wait_h`, and makes one more stop late at each turn.

    The cost is therefore convex, and least where its slope turns positive.
    """
    late_usd = terms.lateness_usd_per_h
    depart_h = part.no_wait_h
    for late_stops, turn_h in enumerate(part.turns_h, start=1):
        if late_usd is None or late_stops * late_usd >= terms.waiting_usd_per_h:
            depart_h = min(depart_h, turn_h)
            break
    depart_h = max(depart_h, part.no_wait_h - max(0.0, terms.shift_h - part.busy_h))
    return max(part.earliest_h, min(depart_h, part.latest_h, terms.home_by_h - part.busy_h))


def _promise(terms: _Terms, part: _Part, tasks: Sequence[Task], need: _Need) -> tuple[float, ...]:
    """The least that a route which begins with `part` passes its limits by, and then costs.

    What follows breaks ties. The other tasks are timed as if they had no slots and no breaks.
    """
    left = len(tasks) - len(part.releases_h)
    whole = _with_the_rest(terms, part, tasks)
    depart_h = _departure_h(terms, whole)
    back_h = max(depart_h, whole.no_wait_h) + whole.busy_h
    late_h = whole.late_h + sum(max(0.0, depart_h - turn_h) for turn_h in whole.turns_h)
    least_h = whole.busy_h + need.added_h
    out_h = max(back_h - depart_h, least_h)
    over_h = max(back_h - terms.home_by_h, out_h - terms.shift_h)
    over_h = max(over_h, late_h if terms.lateness_usd_per_h is None else 0.0)
    late_usd_per_h = terms.lateness_usd_per_h or 0.0
    usd = part.slots_usd + max(
        terms.waiting_usd_per_h * (back_h - depart_h) + late_usd_per_h * late_h,
        terms.waiting_usd_per_h * least_h + late_usd_per_h * whole.late_h,
    )
    breaks = len(part.breaks) + need.breaks
    longest_h = max(part.longest_h, need.longest_h)
    values = over_h * (over_h > TOLERANCE), usd, late_h, out_h, breaks, longest_h, left, depart_h
    return tuple(round(value, 8) for value in values)


def _with_the_rest(terms: _Terms, part: _Part, tasks: Sequence[Task]) -> _Part:
    """The whole route, with no heed to slots or breaks after `part`."""
    left = len(tasks) - len(part.releases_h)
    whole = _extended(terms._replace(stretch_h=math.inf), part, tasks, ANY_TIME * left)
    assert whole is not None
    return whole


def _timetable(terms: _Terms, tasks: Sequence[Task], part: _Part) -> Timetable:
    depart_h = clock_h = _departure_h(terms, part)
    starts_h = []
    for index, (task, release_h) in enumerate(zip(tasks, part.releases_h, strict=True)):
        starts_h.append(max(clock_h, release_h))
        clock_h = starts_h[-1] + task.hours
        clock_h += _added_h(terms, task) if index in part.breaks else 0.0
    return Timetable(depart_h, starts_h, part.breaks, part.slots_usd)
