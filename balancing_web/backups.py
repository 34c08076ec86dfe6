"""The whole database to a file and back, by each database's own means."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.management.base import CommandError
from django.db import DatabaseError, connection
from django.db.migrations.loader import MigrationLoader

from apps.runs import queue
from apps.runs.models import Worker

FIRST_BYTES = {"sqlite": b"SQLite format 3\0", "postgresql": b"PGDMP"}
NAMES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}
MIGRATIONS = "django_migrations"


def back_up(file: Path) -> None:
    """As it stands at one moment, though others go on writing."""
    if MIGRATIONS not in connection.introspection.table_names():
        raise CommandError("This database is empty. Are DATABASE_URL and BALANCING_DATA_DIR those of the server?")
    file.touch(mode=0o600)  # it holds every workspace, and the passwords' hashes
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(file)])
    else:
        _run("pg_dump", "--format=custom", f"--file={file}", connected=True)
    with file.open("r+b") as written:
        os.fsync(written.fileno())


def restore(file: Path, name: str, replace: bool) -> None:
    """Whole or not at all, and then migrated. `name` is what the user calls the file."""
    _check_kind(file, name)
    if connection.vendor == "sqlite":
        _restore_sqlite(file, name, replace)
    else:
        _restore_postgresql(file, name, replace)
    connection.close()
    call_command("migrate", verbosity=0)
    Worker.objects.all().delete()


def _check_free(replace: bool) -> None:
    """A database that has only been migrated holds nothing to lose."""
    tables = set(connection.introspection.table_names())
    if Worker._meta.db_table in tables and queue.live_workers().exists():
        raise CommandError("A worker is using this database. Stop the server and every worker first.")
    foreign = tables - {MIGRATIONS, *connection.introspection.django_table_names()}
    if not replace and (foreign or (User._meta.db_table in tables and User.objects.exists())):
        holds = f"other tables, such as {min(foreign)}" if foreign else "accounts"
        raise CommandError(f"This database has {holds}. Add --replace to lose all that it holds.")


def _check_kind(file: Path, name: str) -> None:
    with file.open("rb") as content:
        start = content.read(16)
    vendor = next((vendor for vendor, first in FIRST_BYTES.items() if start.startswith(first)), None)
    if vendor is None:
        raise CommandError(f"{name} is not a backup.")
    if vendor != connection.vendor:
        raise CommandError(f"{name} is a backup of {NAMES[vendor]}, and this database is {NAMES[connection.vendor]}.")


def _check_version(applied: set[tuple[str, ...]], name: str) -> None:
    """`applied` are the backup's migrations."""
    if ("runs", "0001_initial") not in applied:
        raise CommandError(f"{name} is not a backup of balancing-web.")
    known = MigrationLoader(None).disk_migrations
    if {migration for migration in applied if migration[0] in {app for app, _ in known}} - known.keys():
        raise CommandError(f"{name} was made by a later version of balancing-web. Upgrade first.")


def _restore_sqlite(file: Path, name: str, replace: bool) -> None:
    own = Path(connection.settings_dict["NAME"])
    if file.resolve() == own.resolve():
        raise CommandError(f"{name} is the database itself.")
    # The copy of a data folder has its last changes in the log beside it.
    mode = "mode=ro" if Path(f"{file.resolve()}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True)) as backup:
        try:
            verdict = backup.execute("PRAGMA integrity_check").fetchone()[0]
            migrated = backup.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [MIGRATIONS]).fetchone()
            applied = set(backup.execute(f"SELECT app, name FROM {MIGRATIONS}")) if migrated else set()
        except sqlite3.DatabaseError as error:
            verdict = str(error)
        if verdict != "ok":
            raise CommandError(f"{name} is damaged or cut short: {verdict[:200]}")
        _check_version(applied, name)
        try:
            _check_free(replace)
        except DatabaseError as error:
            if not replace or type(error) is not DatabaseError:  # which is how Django tells of a damaged file
                raise
            _set_aside(own)
        connection.ensure_connection()
        with connection.wrap_database_errors:
            backup.backup(connection.connection)


def _set_aside(damaged: Path) -> None:
    connection.close()
    for file in (Path(f"{damaged}{ending}") for ending in ("", "-wal", "-shm")):
        if file.exists():
            file.replace(file.with_name(f"damaged-{file.name}"))


def _restore_postgresql(file: Path, name: str, replace: bool) -> None:
    _check_free(replace)
    with TemporaryDirectory() as scratch:
        # To a script first: a pipe that broke off would look to psql like the end, and be committed.
        script = Path(scratch) / "restore.sql"
        _run("pg_restore", "--no-owner", "--no-privileges", f"--file={script}", str(file))
        _mute_newer_setting(script)
        rows = _run("pg_restore", "--data-only", f"--table={MIGRATIONS}", "--file=-", str(file))
        _check_version({tuple(line.split("\t")[1:3]) for line in rows.splitlines() if "\t" in line}, name)
        tables = map(connection.ops.quote_name, connection.introspection.table_names())
        drops = [f"--command=DROP TABLE IF EXISTS {table} CASCADE" for table in tables]
        connection.close()
        whole = "--no-psqlrc", "--single-transaction", "--set=ON_ERROR_STOP=1"
        _run("psql", *whole, *drops, f"--file={script}", connected=True)


def _mute_newer_setting(script: Path) -> None:
    """From version 17 the script starts with a setting that older servers refuse. It is made a comment in place."""
    with script.open("r+b") as content:
        head = content.read(4096)
        content.seek(0)
        content.write(head.replace(b"\nSET transaction_timeout", b"\n--  transaction_timeout", 1))


def _run(program: str, *arguments: str, connected: bool = False) -> str:
    """What one of PostgreSQL's programs prints. The password goes by the environment, where `ps` does not show it."""
    if not shutil.which(program):
        raise CommandError(f"{program} is not installed. It comes with PostgreSQL's client, such as postgresql-client.")
    (_, *address), variables = connection.client.settings_to_cmd_args_env(connection.settings_dict, [])
    command = [program, *arguments, *(["--no-password", *address] if connected else [])]
    done = subprocess.run(command, env=os.environ | (variables or {}), capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise CommandError(f"Nothing was changed. {done.stderr.strip()[-1000:]}")
    return done.stdout
