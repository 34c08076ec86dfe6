import pytest

from workers.registry import KINDS, study_of
from workers.tables.problems import InputError


def test_each_kind_names_its_own_study_and_passes_over_the_options_of_others():
    assert [study_of({"kind": kind, "domain": 0.2, "coupled": False}).kind for kind in KINDS] == list(KINDS)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "column kind: The kind of study is not given"),
        ({"kind": ["clearing"]}, "is not a kind of study"),
        ({"kind": "curves", "domian": 1}, "column domian: No study has this option. Did you mean domain?"),
    ],
)
def test_an_unknown_kind_or_option_is_refused_by_name(settings, message):
    with pytest.raises(InputError) as refusal:
        study_of(settings)
    assert message in str(refusal.value)
