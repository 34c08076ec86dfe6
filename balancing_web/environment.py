"""What the settings read from the environment and the data folder."""

import logging
import os
import re
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import dj_database_url

from workers.machine import memory_bytes
from workers.tables import InputError

LARGEST_NUMBER = 100_000  # of days or seconds; far more would overflow a date


class BadVariable(Exception):
    """Not Django's ImproperlyConfigured, which its commands swallow and then report as an unknown command."""


def positive_number(name: str) -> float | None:
    """None if the variable is unset or empty."""
    text = os.environ.get(name, "").strip()
    return positive(name, text) if text else None


def positive(name: str, text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < LARGEST_NUMBER:
            return float(text)
    raise BadVariable(f"{name} is {text!r}. Give a number above 0 and below {LARGEST_NUMBER:,}, or leave it unset.")


def check_memory_limit() -> None:
    """The engine reads it for each run. A wrong one is the operator's to hear of, and not each user's."""
    try:
        memory_bytes()
    except InputError as error:
        raise BadVariable(error.problems[0].message) from None


def log_level() -> str:
    level = os.environ.get("BALANCING_LOG_LEVEL", "").upper()
    if level and level not in logging.getLevelNamesMapping():
        raise BadVariable(f"BALANCING_LOG_LEVEL is {level!r}. Give DEBUG, INFO, WARNING or ERROR.")
    return level


def api_rate() -> str:
    rate = os.environ.get("BALANCING_API_RATE") or "3000/min"
    if not re.fullmatch(r"\s*\d+\s*/[smhd].*", rate):
        raise BadVariable(f"BALANCING_API_RATE is {rate!r}. Give a number per s, min, hour or day, such as 3000/min.")
    return rate


def data_dir() -> Path:
    home = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    folder = Path(os.environ.get("BALANCING_DATA_DIR") or Path(home) / "balancing-web").expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def secret_key(folder: Path) -> str:
    if given := os.environ.get("BALANCING_SECRET_KEY"):
        return given
    kept = folder / "secret-key"
    if not kept.exists():
        # Linked into place whole, so that processes starting together agree on one key.
        with tempfile.NamedTemporaryFile("w", dir=folder) as draft, suppress(FileExistsError):
            draft.write(secrets.token_urlsafe(48))
            draft.flush()
            os.link(draft.name, kept)
    return kept.read_text().strip()


def database(folder: Path) -> dict[str, Any]:
    config: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "balancing.sqlite3"}
    if url := os.environ.get("DATABASE_URL"):
        try:
            config = dict(dj_database_url.parse(url))
        except ValueError:  # its message could hold the password
            raise BadVariable("DATABASE_URL is not like postgres://USER:PASSWORD@HOST/NAME.") from None
    if "sqlite" in config["ENGINE"]:
        # Readers never wait for a writer, and writers queue instead of failing. The wait covers the largest upload.
        pragmas = "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA journal_size_limit=67108864"
        config["OPTIONS"] = {"transaction_mode": "IMMEDIATE", "timeout": 180, "init_command": pragmas}
    elif "postgresql" in config["ENGINE"]:
        config["OPTIONS"] = {"connect_timeout": 10, **config.get("OPTIONS", {})}
    return config | {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
