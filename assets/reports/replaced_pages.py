"""Marking the kept files of a plan that another has replaced, so that nobody drives by them.

The files themselves are marked, and not drawn again, so that they stay what people were given.
"""

import re

_WORDS = "Obsolete: a later plan has replaced this one. Do not drive by it."
# Any release may have written the page, so the banner brings its own style.
_BANNER = (
    '<p class="obsolete" style="padding: 8px 12px; border: 4px double; color: #b01e1e; '
    'background: #fdeeee; font-size: 18px; font-weight: 700">'
    f'{_WORDS} <a style="color: inherit" href="../../{{name}}">Open the current one.</a></p>'
)
# Users' text is escaped, so these tags are the page's own. A driver may hold only one sheet.
_TOPS = {"report.html": r"<main>", "run_sheets.html": r"<(article|header)\b[^>]*>"}


def marked_replaced(name: str, text: str) -> str:
    """The text of that file of a plan, for its copy in `replaced/N/`."""
    if name.endswith(".gpx"):
        return re.sub(r"(<(metadata|rte|trk)>\s*<name>)", r"\1OBSOLETE: ", text)
    if name not in _TOPS:
        return text
    marked = re.sub(_TOPS[name], lambda top: top[0] + _BANNER.format(name=name), text)
    return marked.replace("<title>", "<title>Obsolete: ", 1).replace('href="replaced/', 'href="../')
