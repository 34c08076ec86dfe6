import pytest

from apps.dashboards.kit.wording import number


@pytest.mark.parametrize(
    ("value", "text"), [(0.0128, "0.0128"), (-0.002, "−0.002"), (0.09999, "0.1"), (0.256, "0.26"), (-1e-6, "0")]
)
def test_a_microgrids_kilowatts_still_show_in_megawatts_but_rounding_noise_does_not(value, text):
    assert number(value, "MW") == f"{text}\N{NO-BREAK SPACE}MW"
