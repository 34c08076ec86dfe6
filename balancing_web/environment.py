"""What the settings read from the environment and the data folder."""

import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import dj_database_url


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
        config = dict(dj_database_url.parse(url))
    if "sqlite" in config["ENGINE"]:
        # Readers never wait for a writer, and writers queue instead of failing. The wait covers the largest upload.
        pragmas = "PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL; PRAGMA journal_size_limit=67108864"
        config["OPTIONS"] = {"transaction_mode": "IMMEDIATE", "timeout": 180, "init_command": pragmas}
    return config | {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
