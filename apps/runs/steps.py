"""What a worker does with a run's parts: split a stage, solve a part, or combine the result."""

import json
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from django.db import connection
from django.db.models import Avg

from apps.datasets.models import FrozenTable
from apps.runs import jobs, queue
from apps.runs.inputs import StoredInputs
from apps.runs.models import Job, Part, Run, Status
from workers.audit import AUDIT
from workers.errors import StudyError
from workers.packing import pack_bundle, unpack_bundle
from workers.runner import usable_cores
from workers.study import Bundle, Inputs
from workers.tables import as_run
from workers.tables.limits import MB

Store = Callable[[], None]
LARGEST_VALUE_BYTES = {"sqlite": 1_000 * MB, "postgresql": 500 * MB}  # to the latter it travels at twice its size


def perform(part: Part) -> Store:
    """Do a part outside any transaction. Returns what stores its outcome."""
    run = Run.objects.get(pk=part.job_id)
    inputs = inputs_of(run, run.created_at)
    if part.position != Part.OPENING:
        alone = run.parts.filter(stage=part.stage).count() == 2  # beside the step that opened the stage
        inputs.cores = min(queue.capacity() or 1, usable_cores()) if alone else 1
        output = pack_bundle(run.study.solve(inputs, unpack_bundle(bytes(part.bundle))))
        return lambda: _store_output(run, part, output)
    stages: list[list[Bundle]] = [[] for _ in range(part.stage)]
    solved = run.parts.exclude(position=Part.OPENING).order_by("stage", "position")
    for stage, stored in solved.values_list("stage", "bundle").iterator(20):
        stages[stage].append(unpack_bundle(bytes(stored)))
    if packed := [pack_bundle(bundle) for bundle in run.study.split(inputs, stages)]:
        return lambda: _store_parts(run, part, packed)
    return _result_storer(run, run.study.finish(inputs, stages))


def current_progress(run: Run) -> float:
    """Like the stored progress, but counting what the parts in hand have reported."""
    latest = run.parts.order_by("-stage").values_list("stage", flat=True).first()
    parts = run.parts.filter(stage=latest or 0).exclude(position=Part.OPENING)
    share = parts.aggregate(share=Avg("share_done"))["share"]
    return run.progress if share is None else min(run.study.progress(latest or 0, share), 0.99)


@lru_cache(maxsize=2)
def inputs_of(run: Run, created_at: Any) -> Inputs:
    """Kept between parts, with whatever the study has compiled from them."""
    stored = StoredInputs.of(run, FrozenTable.read)
    tables = {table.name: stored.table(table.name) for table in run.study.tables}
    return Inputs(as_run(run.study.options, run.options), tables, warnings=stored.adjusted.warnings)


def _store_parts(run: Run, opening: Part, packed: list[bytes]) -> None:
    queue.held(opening).update(state=Part.State.DONE)
    parts = (Part(job=run, stage=opening.stage, position=k, bundle=bundle) for k, bundle in enumerate(packed))
    Part.objects.bulk_create(parts, batch_size=100)
    queue.wake_on_commit(min(len(packed) - 1, queue.capacity() or 8))


def _store_output(run: Run, part: Part, output: bytes) -> None:
    queue.held(part).update(state=Part.State.DONE, share_done=1, bundle=output)
    Job.objects.filter(pk=run.pk).update(progress=current_progress(run))
    if not run.parts.exclude(state=Part.State.DONE).exists():
        run.parts.create(stage=part.stage + 1)


def _result_storer(run: Run, result: Bundle) -> Store:
    tables = [FrozenTable.of(name, frame) for name, frame in result.tables.items()]
    for table in tables:
        if len(table.content) > (most := LARGEST_VALUE_BYTES[connection.vendor]):
            raise StudyError(
                f"The {table.row_count:,} rows of {table.name} take more than the database's {most / MB:,g} MB. "
                "Use fewer samples or periods, or download the case and give it to `balancing-web solve`."
            )
    summary = json.loads(json.dumps(result.data), parse_constant=lambda _: None)  # no database takes NaN as JSON
    audit = result.tables[AUDIT.name]
    failed = list(audit["check"][~audit["passed"]])

    def store() -> None:
        run.results.add(*FrozenTable.objects.bulk_create(tables, batch_size=1))
        Run.objects.filter(pk=run.pk).update(summary=summary)
        run.parts.all().delete()
        error = f"The result fails its audit: {'; '.join(failed)}." if failed else ""
        jobs.end(run.pk, Status.FAILED if failed else Status.SUCCEEDED, error)

    return store
