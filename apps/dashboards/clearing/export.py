"""The download of one period's model."""

from apps.dashboards.clearing.common import pick_period
from apps.dashboards.kit.dashboard import Export, File
from apps.dashboards.kit.pages import RunPage
from workers.clearing.day import Day, before
from workers.clearing.export import FORMATS, model_file

ROUNDS = {"last": "Last, without the removed bids", "first": "First, with every bid"}


def period_model(run: RunPage) -> File:
    period, file_format = pick_period(run), run.pick("format", "Format", FORMATS)
    last = run.pick("round", "Round", ROUNDS) == "last"
    earlier = {name: run.rows("activations", period=name) for name in before(period)}
    activated = {name: set(rows["bid"][rows["accepted_mw"] > 0]) for name, rows in earlier.items()}
    removed = run.rows("activations", period=period, status="removed_as_paradoxical")["bid"].tolist()
    content = model_file(Day(run.inputs).period(period, activated).market, file_format, removed if last else ())
    return File(f"period-{period.replace(':', '')}.{file_format}", content, "text/plain")


MODEL = Export("model", "A period's model, as an LP or MPS file", period_model)
