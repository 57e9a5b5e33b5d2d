"""On and off, in the words of engines and of GPS receivers. A word not understood is null."""

import re
from collections.abc import Callable, Iterable

import polars as pl

from assets.logs.reading.column_names import folded
from assets.logs.reading.values import as_text


def _meanings(yes: str, no: str) -> dict[str, bool]:
    return {folded(word): words is yes for words in (yes, no) for word in words.split()}


_YES_NO = _meanings(
    "1 true t yes y ja oui sí sim tak ano да wahr vrai verdadero はい 是",
    "0 false f no n nein non não nee nie ne нет falsch faux falso いいえ 否",
)
_ENGINE = _meanings(
    "on running idle idling ein an marche allumé encendido ligado ligada acceso aan włączony "
    "zapnuto på вкл включено オン 稼働 稼働中 开 开启",
    "off notrunning aus arrêt éteint coupé apagado desligado desligada spento uit wyłączony "
    "vypnuto av выкл выключено オフ 停止 关 关闭 熄火",
)
_ACTIVITY = _meanings(
    "run start started startup working operating driving moving active high engaged",
    "stop stopped shutdown parked inactive low",
)
_RUNNING = _YES_NO | _ENGINE | _ACTIVITY
_SUBJECT = re.compile(
    r"^(ignition|ignicion|ignicao|ign|engine|key|acc|motor|moteur|zundung|contacto?|machine|"
    r"зажигание)(is|status|state|turned|switched|switch)?"
)
_FIX = _meanings(
    "a valid ok good fix fixed 2d 3d 2dfix 3dfix fix2d fix3d gps gnss gpsfix dgps rtk locked "
    "satellite 2 3 4 5 gültig válido valide",
    "v invalid void bad nofix notfixed nogps nosignal nolock lost lbs cell cellid celltower tower "
    "gsm network wifi lastknown stale estimated approximate ungültig inválido invalide notvalid",
)


def running(cells: pl.Series) -> pl.Series:
    return _flags(cells, _is_running)


def valid(cells: pl.Series, header: str) -> pl.Series:
    meanings = _YES_NO | _FIX
    if re.search("source|type|mode", header.lower()):
        # Such codes differ by vendor: 0 is a satellite fix for one and no fix for another.
        codes = ("0",) if "fix" in header.lower() else ()
        meanings = {w: m for w, m in meanings.items() if not w.isdigit() or codes}
    flags = _flags(cells, lambda word: meanings.get(word, meanings.get(re.sub("^gps", "", word))))
    return ~flags if "invalid" in header.lower() else flags


def speak_of_engine(cells: Iterable[str]) -> bool:
    """Whether the words in a column such as `Status` are about the engine at all."""
    words = {folded(cell) for cell in cells}
    if any(_SUBJECT.match(word) and _is_running(word) is not None for word in words):
        return True
    is_understood = all(word in _ENGINE or word in _ACTIVITY for word in words)
    return is_understood and any(word in _ENGINE for word in words) and "active" not in words


def _is_running(word: str) -> bool | None:
    bare = _SUBJECT.sub("", word)
    return _RUNNING.get(word, _RUNNING.get(bare))


def _flags(cells: pl.Series, meaning: Callable[[str], bool | None]) -> pl.Series:
    if cells.dtype == pl.Boolean:
        return cells
    text = cells if cells.dtype == pl.String else as_text(cells)
    meanings = {
        # Some databases write true as -1 and some trackers unknown, so it is neither.
        word: None if word.strip() == "-1" else meaning(folded(re.sub(r"[.,]0+\s*$", "", word)))
        for word in text.drop_nulls().unique()
    }
    return text.replace_strict(meanings, default=None, return_dtype=pl.Boolean).cast(pl.Boolean)
