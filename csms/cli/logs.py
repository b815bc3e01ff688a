"""The server's log: lines for people on a terminal, and JSON objects anywhere else."""

import json
import logging
import sys
from datetime import UTC, datetime
from enum import StrEnum

FIELDS = ("site", "charger", "alert")


class LogFormat(StrEnum):
    AUTO = "auto"
    TEXT = "text"
    JSON = "json"


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        } | {name: getattr(record, name) for name in FIELDS if hasattr(record, name)}
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(form: LogFormat, verbose: bool) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    if form is LogFormat.JSON or (form is LogFormat.AUTO and not sys.stderr.isatty()):
        logging.getLogger().handlers[0].setFormatter(_JsonFormatter())
    logging.getLogger("csms").setLevel(logging.DEBUG if verbose else logging.INFO)
