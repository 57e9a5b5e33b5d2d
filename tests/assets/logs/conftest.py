import pytest

from assets.base.settings.load import load_settings
from assets.logs.formats.detect import open_sheet
from assets.logs.reading.reader import read_log


@pytest.fixture
def read(workspace):
    """Reads a file's contents, and stores nothing."""

    def read(content):
        path = workspace.inbox / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings = load_settings(workspace)
        rule = settings.logs.rule_for("log")
        return read_log(open_sheet(path, rule), rule, settings)

    return read
