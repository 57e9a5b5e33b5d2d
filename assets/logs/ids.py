"""Machines' ids, however they are spelt."""

import re
import unicodedata
from collections.abc import Iterable

import polars as pl


def clean_id(text: str) -> str:
    """Without padding, or the wrapping that keeps a spreadsheet from dropping leading zeros."""
    text = unicodedata.normalize("NFC", text).strip().strip("\ufeff\u200b")
    wrapped = re.fullmatch(r'="(.*)"|\'(\d+)', text)
    return (wrapped[1] or wrapped[2] or "").strip() if wrapped else text


def id_key(equipment_id: str) -> str:
    """Ids with one key are one machine."""
    return equipment_id.casefold()


def respelt(rows: pl.DataFrame, known: Iterable[str]) -> pl.DataFrame:
    """Ids that differ only in case take the known spelling, or else their commonest."""
    counts = rows["equipment_id"].drop_nulls().value_counts().cast({"equipment_id": pl.String})
    given = counts.sort("count", "equipment_id", descending=[True, False])["equipment_id"]
    spelling: dict[str, str] = {}
    for name in (*known, *given):
        spelling.setdefault(id_key(name), name)
    changes = {name: spelling[id_key(name)] for name in given if spelling[id_key(name)] != name}
    if not changes:
        return rows
    ids = pl.col("equipment_id").cast(pl.String)
    return rows.with_columns(ids.replace(changes).cast(pl.Categorical))
