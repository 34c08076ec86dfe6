"""The download of one period's model."""

from apps.dashboards.clearing.common import dearest_period
from apps.kit.dashboard import Export, File
from apps.kit.pages import RunPage
from apps.kit.wording import period_choices
from workers.clearing import FORMATS, Day, activated_in, model_file

ROUNDS = {"last": "The loop's last, without the removed bids", "first": "First, with every bid"}


def period_model(run: RunPage) -> File:
    """Of any period, cleared or not."""
    periods = run.result("periods")
    labels = period_choices(periods["period"])
    period = run.pick("period", "Period", labels, "" if periods["failed"].all() else dearest_period(run))
    file_format = run.pick("format", "Format", FORMATS)
    last = run.pick("round", "Round", ROUNDS) == "last"
    market = Day(run.inputs).period(period, activated_in(run.result("activations"))).market
    removed = run.rows("activations", period=period).dropna(subset="removed_in_round")["bid"].tolist()
    content = model_file(market, file_format, removed if last else ())
    return File(f"period-{period.replace(':', '')}.{file_format}", content, "text/plain")


MODEL = Export("model", "A period's model, as an LP or MPS file", period_model)
