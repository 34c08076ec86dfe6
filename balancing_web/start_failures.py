"""What a command says when its database, disk or variables fail it."""

from django.db import DatabaseError, OperationalError, connection

from balancing_web.environment import BadVariable
from workers.errors import is_disk_full

POSTGRES_NO_TABLE = ("42P01", "42703")  # or no column


def explanation(error: Exception) -> str:
    """Nothing for a fault of the program, which keeps its traceback."""
    if isinstance(error, BadVariable):
        return str(error)
    if is_disk_full(error):
        return f"The disk is full ({_first_line(error)}). Make room, and try again."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, DatabaseError) and _lacks_table(error):
        return f"The database {_database()} lacks this version's tables. Run `balancing-web migrate` first."
    if isinstance(error, OperationalError) or type(error) is DatabaseError:
        advice = "Is it running, and is DATABASE_URL right?" if connection.vendor == "postgresql" else ""
        advice = "If it is damaged, restore a backup with --replace." if type(error) is DatabaseError else advice
        return f"The database {_database()} cannot be used: {_first_line(error)}. {advice}".strip()
    return ""


def _lacks_table(error: DatabaseError) -> bool:
    on_sqlite = str(error).startswith(("no such table", "no such column"))
    return on_sqlite or getattr(error.__cause__, "sqlstate", None) in POSTGRES_NO_TABLE


def _database() -> str:
    config = connection.settings_dict
    return f"{config['NAME']} on {config['HOST']}" if config["HOST"] else str(config["NAME"])


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")
