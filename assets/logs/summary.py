"""Saying in a few lines what a load did. A feed's files count as one, however many they are."""

from collections import defaultdict
from collections.abc import Sequence

from assets.logs.ingest import FileReport


def loaded_lines(reports: Sequence[FileReport]) -> list[str]:
    lines = []
    for name, group in _by_source(reports).items():
        kept = sum(report.rows_kept for report in group)
        set_aside = sum(sum(report.rows_rejected.values()) for report in group)
        lines.append(f"Loaded {name}: {kept:,} rows kept, {set_aside:,} set aside")
        if not (report := group[0]).feed:
            left = f"; not used: {', '.join(report.unused)}" if report.unused else ""
            lines.append(f"  columns: {report.columns}{left}")
            lines += (f"  note: {note}" for note in report.notes)
    return lines


def warning_lines(reports: Sequence[FileReport]) -> list[str]:
    """Of a feed's warnings that differ only in their figures, the first stands for all."""
    lines = []
    for group in _by_source(reports).values():
        alike = defaultdict(list)
        for report in group:
            for warning in report.warnings:
                words = "".join(filter(str.isalpha, warning)) if len(group) > 1 else warning
                alike[words].append(f"{report.file}: {warning}")
        lines += [
            first + (f" (and {len(more):,} more like it)" if more else "")
            for first, *more in alike.values()
        ]
    return lines


def _by_source(reports: Sequence[FileReport]) -> dict[str, list[FileReport]]:
    groups = defaultdict(list)
    for report in reports:
        if not report.error and not report.is_repeat:
            groups[f"feed {report.feed}" if report.feed else report.file].append(report)
    return groups
