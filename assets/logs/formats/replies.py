"""Replies of an API that hold no log: errors and empty pages."""

import re
from collections.abc import Sequence
from typing import Any

from assets.logs.reading.limits import Unreadable
from assets.logs.vendors.adapter import Notes, Record, at, first_of, listed

_ERROR_KEYS = {"error", "errors", "message", "requestId", "requestIndex", "id", "jsonrpc"}
_ERROR_KEYS |= {"code", "status", "statusCode", "success", "error_description"}
_PAGE_KEYS = ("result", "results", "data", "items", "records", "trips", "positions", "Equipment")
_WRAPPERS = {"result", "data", "fleet", "equipment", "trips", "links"}
_POSITION = re.compile(r"(lat|latitude|latlng|latlon|coordinates|position|^y)$", re.IGNORECASE)
_MESSAGE_CHARS = 200


def without_errors(documents: Sequence[tuple[int, Any]], notes: Notes) -> list[tuple[int, Any]]:
    """Refuses a file that holds nothing but error replies."""
    errors = {
        index: error for index, (_, document) in enumerate(documents) if (error := _error(document))
    }
    if errors:
        index, error = next(iter(errors.items()))
        if len(errors) == len(documents):
            raise Unreadable(f"it is a service's error reply, not a log ({error}); fetch it again")
        others = f", and so are {len(errors) - 1:,} more" if len(errors) > 1 else ""
        notes.warnings.append(
            f"line {documents[index][0]} is a service's error reply ({error}){others}, so "
            "records may be missing"
        )
    return [each for index, each in enumerate(documents) if index not in errors]


def _error(document: Any) -> str | None:
    if not (isinstance(document, dict) and document.keys() <= _ERROR_KEYS):
        return None
    error = next(iter(listed(first_of(document, "error", "errors"))), None)
    cause = next(iter(listed(at(error, "errors"))), None)
    words = (
        at(error, "data", "type") or at(cause, "name"),
        at(error, "message") or at(document, "message") or error,
    )
    return " ".join(": ".join(str(word) for word in words if word).split())[:_MESSAGE_CHARS]


def is_one_record(document: Record) -> bool:
    """False for what may be a page of records."""
    return not any(
        isinstance(value, list) or (isinstance(value, dict) and key.lower() in _WRAPPERS)
        for key, value in document.items()
    )


def is_empty(document: Any, is_alone: bool) -> bool:
    """Whether it is a page with no records. Alone in a file, its list may have any name."""
    if isinstance(document, list):
        return all(item == [] for item in document)
    if is_one_record(document) or any(map(_POSITION.search, document)):
        return False
    inner = [value for value in document.values() if isinstance(value, list | dict) and value]
    if any(_holds_records(value) for value in inner):
        return False
    if is_alone and [] in document.values():
        return True
    pages = [at(document, key) for key in _PAGE_KEYS]
    pages += [at(page, key) for page in pages for key in _PAGE_KEYS]
    return any(isinstance(page, list) and is_empty(page, False) for page in pages)


def _holds_records(node: Any) -> bool:
    waiting = [node]
    while waiting:
        node = waiting.pop()
        if isinstance(node, list) and any(item != [] for item in node):
            return True
        if isinstance(node, dict):
            if any(map(_POSITION.search, node)):
                return True
            waiting += node.values()
    return False
