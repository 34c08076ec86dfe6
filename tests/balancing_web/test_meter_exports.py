import pytest

import balancing_web as bw
from balancing_web import solve_command
from tests.workers.tables.meters import assert_series, doubtful_export


def test_the_library_and_the_command_ask_the_same_about_an_export_in_a_case(tmp_path):
    export, load, right = doubtful_export()
    (tmp_path / "study.toml").write_text('kind = "reserve_plan"\nfixed_price = 80\n')
    (tmp_path / "export.csv").write_text(export)
    with pytest.raises(bw.InputError) as raised:
        bw.read_case(tmp_path)
    assert {question.key: question.suggested for question in raised.value.questions} == right
    case = bw.read_case(tmp_path, right)
    assert case.previews == raised.value.previews
    assert_series(case.tables["profile"].set_index("time")["load_kw"], load)
    arguments = {"case": tmp_path, "out": tmp_path / "out", "set": [], "read": [], "verbosity": 0, "jobs": 1}
    with pytest.raises(solve_command.Failure, match="suggested answers are: --read stamp=end unit=kWh"):
        solve_command.run(arguments, print)
