"""Tables in a request, as files or as JSON rows, read and stored before the answer is sent."""

from typing import Any

from rest_framework import serializers
from rest_framework.exceptions import ValidationError

from apps.api.base import Object, Strict, refuse_unknown
from apps.api.schema import object_of
from apps.api.shapes import ReportSerializer
from apps.scenarios.services import unused_name
from apps.uploads.importing import Import, default_name, files_of, report_of
from workers.intake import completed_case
from workers.tables import Case, InputError, read_rows
from workers.tables.inputs import CASE_TABLES


def _rows_by_table() -> dict[str, Any]:
    lists = {name: {"type": "array", "items": object_of(name, table.columns)} for name, table in CASE_TABLES.items()}
    return {"type": "object", "properties": lists}


class Files(Strict):
    file = serializers.ListField(
        child=serializers.FileField(allow_empty_file=True), required=False, help_text="A case or tables; may repeat."
    )
    table = serializers.ChoiceField(list(CASE_TABLES), default="", help_text="What a lone file holds.")
    answers = Object(help_text="Answers to the `questions` of an earlier attempt, by key.")
    validate_only = serializers.BooleanField(default=False, help_text="Report on the tables, and store nothing.")

    def validate_answers(self, answers: dict[str, Any]) -> dict[str, Any]:
        if not all(isinstance(answer, str) for answer in answers.values()):
            raise ValidationError("Each answer is a piece of text.")
        return answers


class Tables(Files):
    tables = Object(_rows_by_table, help_text="Instead of files: a list of rows for each table.")

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("file") and "tables" in given:
            raise ValidationError("Send files or `tables`, not both.")
        return given


class AddedTables(Tables):
    append = serializers.BooleanField(default=False, help_text="Keep stored rows, except those with the same id.")


class Checked(serializers.Serializer):
    report = ReportSerializer()


def import_tables(plan: Import, given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """What was stored (None if only validated), and the import report."""
    plan.table = given["table"]
    plan.answers = given.get("answers", {})
    plan.append = given.get("append", False)
    if given.get("file"):
        files = files_of(given["file"])
        plan.name = plan.name or unused_name(plan.workspace, default_name(files))
        case = plan.check(files)
    else:
        case = plan.check_case(completed_case(_case_of(given.get("tables", {})), plan.answers))
    return None if given["validate_only"] else plan.store(case), dict(ReportSerializer(report_of(case)).data)


def _case_of(tables: dict[str, Any]) -> Case:
    refuse_unknown(tables, CASE_TABLES)
    case, problems = Case(), []
    for name, rows in tables.items():
        if not isinstance(rows, list):
            raise ValidationError({"tables": f"Give {name} as a list of rows."})
        try:
            case.tables[name] = read_rows(CASE_TABLES[name], rows)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return case


def require_tables(given: dict[str, Any]) -> None:
    if not (given.get("file") or given.get("tables")):
        raise ValidationError({"file": "Send a file, or rows in `tables`."})
