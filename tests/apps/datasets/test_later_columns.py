import pandas as pd
import pytest
from django.db import connection, migrations, models
from django.db.migrations.state import ProjectState

from apps.datasets.models import FrozenTable, _model_field
from workers.tables import Field, Table

LATER = {
    "flag that is on": (Field("in_service", "flag", "", default=True), True),
    "flag that is off": (Field("agc", "flag", ""), False),
    "choice": (Field("kind", "choice", "", default="ac", choices=("ac", "dc")), "ac"),
    "text": (Field("owner", "text", "", default="TSO"), "TSO"),
    "blank text": (Field("name", "text", ""), ""),
    "number": (Field("factor", "number", "", default=1.5), 1.5),
    "zero": (Field("shift_deg", "number", "", default=0.0), 0.0),
    "blank number": (Field("rating_mw", "number", ""), None),
    "blank time": (Field("until", "time", ""), None),
}


@pytest.mark.parametrize(("column", "default"), LATER.values(), ids=LATER)
def test_a_column_declared_later_has_its_default_in_stored_rows_and_frozen_tables(transactional_db, column, default):
    def migrate(state, operation):
        after = state.clone()
        operation.state_forwards("datasets", after)
        with connection.schema_editor() as editor:
            operation.database_forwards("datasets", editor, state, after)
        return after

    state = migrate(ProjectState(), migrations.CreateModel("Line", [("id", models.AutoField(primary_key=True))]))
    try:
        state.apps.get_model("datasets", "Line").objects.create()
        state = migrate(state, migrations.AddField("Line", column.name, _model_field(column)))
        assert getattr(state.apps.get_model("datasets", "Line").objects.get(), column.name) == default
    finally:
        migrate(state, migrations.DeleteModel("Line"))

    frozen = FrozenTable.of("lines", pd.DataFrame({"line": ["a"]}))
    frozen.save()
    value = frozen.read(Table("lines", "", (Field("line", "text", ""), column)))[column.name][0]
    assert pd.isna(value) if default is None else value == default
