import pandas as pd
import pytest

from workers.errors import StudyError
from workers.packing import FORMAT_VERSION, pack_bundle, pack_table, unpack_bundle, unpack_table
from workers.registry import all_studies
from workers.study import Bundle
from workers.tables.inputs import INPUT_TABLES


@pytest.mark.parametrize("rows", [[], [{}, {}]], ids=["no rows", "blank rows"])
def test_every_declared_table_comes_back_with_its_types(rows):
    for table in (*INPUT_TABLES.values(), *(table for study in all_studies() for table in study.results)):
        pd.testing.assert_frame_equal(unpack_table(pack_table(table.frame(rows))), table.frame(rows))


def test_a_bundle_comes_back_whole_and_can_be_changed():
    needs = INPUT_TABLES["needs"].frame({"need": ["NA", "007"], "quantity_mw": [0.1 + 0.2, 5]})
    back = unpack_bundle(pack_bundle(Bundle({"range": [0, 2]}, {"needs": needs})))
    assert back.data == {"range": [0, 2]}
    pd.testing.assert_frame_equal(back.tables["needs"], needs, check_exact=True)
    back.tables["needs"].loc[1, "quantity_mw"] = 7
    assert back.tables["needs"]["quantity_mw"][1] == 7


def test_a_table_from_a_newer_release_is_refused():
    with pytest.raises(StudyError, match="Upgrade"):
        unpack_table(pack_table(INPUT_TABLES["zones"].frame()), FORMAT_VERSION + 1)
