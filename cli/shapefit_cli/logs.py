"""The form of every process's log. What a record has in `extra`, such as a job's id, is kept."""

import logging
import sys

from pythonjsonlogger.core import RESERVED_ATTRS
from pythonjsonlogger.json import JsonFormatter

IDS = ("job_id", "model_id")


class _TextFormatter(logging.Formatter):
    """Formats a record as one line: time, level, any ids, and the message."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        ids = [getattr(record, name) for name in IDS if hasattr(record, name)]
        return " ".join([self.formatTime(record), record.levelname, *ids, record.message])


def set_level(level: str) -> None:
    """Set the level of every logger but numba's, which stays at warnings."""
    logging.getLogger().setLevel(level.upper())
    logging.getLogger("numba").setLevel(logging.WARNING)


def set_format(kind: str) -> None:
    """Log to standard error as `text`, as `json`, or with `auto` as text on a terminal only."""
    as_text = kind == "text" or (kind == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_TextFormatter() if as_text else _json_formatter())
    logging.getLogger().handlers = [handler]
    logging.captureWarnings(True)


def _json_formatter() -> logging.Formatter:
    return JsonFormatter(
        ["levelname", "name", "process", "message"],
        rename_fields={"levelname": "level", "name": "logger"},
        reserved_attrs=[*RESERVED_ATTRS, "color_message"],  # uvicorn's second copy of a message
        timestamp="time",
    )
