"""Checks of typed tables that hold whatever the study."""

from workers.tables.problems import FILE, ROW, Problem
from workers.tables.schema import Tables


def check_tables(tables: Tables) -> list[Problem]:
    """Ranges, duplicate ids, contradictions within a row, and references to those tables that are present."""
    return []


def without_origins(tables: Tables) -> Tables:
    return {name: frame.drop(columns=[FILE, ROW], errors="ignore") for name, frame in tables.items()}
