"""What is the same in every report, and takes longer to make than a report does to draw.

Compiled templates and the packed charting library are kept in a private temporary folder. If that
cannot be used, they are made afresh.
"""

import base64
import gzip
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from nightcharge_common.files import replacing


class _CompiledTemplates(jinja2.FileSystemBytecodeCache):
    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def compiled_templates() -> jinja2.FileSystemBytecodeCache | None:
    """Jinja refuses a folder that another user could have planted."""
    try:
        return _CompiledTemplates(pattern="nightcharge-%s.cache")
    except (OSError, RuntimeError):
        return None


@cache
def packed_plotly() -> str:
    """Packed, it makes a report 2 MB rather than 5. Plotly's Python side is not needed."""
    spec = find_spec("plotly")
    assert spec is not None and spec.origin is not None
    script = Path(spec.origin).with_name("package_data") / "plotly.min.js"
    if (templates := compiled_templates()) is None:
        return _packed(script)
    version = f"{script.stat().st_size}-{script.stat().st_mtime_ns}"
    kept = Path(templates.directory) / f"nightcharge-plotly-{version}.cache"
    with suppress(OSError):
        return kept.read_text(encoding="ascii")
    packed = _packed(script)
    with suppress(OSError), replacing(kept) as draft:
        draft.write_text(packed, encoding="ascii")
    return packed


def _packed(script: Path) -> str:
    return base64.b64encode(gzip.compress(script.read_bytes(), 6, mtime=0)).decode()
