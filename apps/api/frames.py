"""A table in memory, filtered and paged as JSON."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from rest_framework.exceptions import ValidationError
from rest_framework.response import Response

from apps.api.base import PAGING, Routes, refuse_unknown
from apps.datasets import rows
from workers.tables import Table, period_order


def check_filters(table: Table, params: Mapping[str, str], paged: bool = True) -> None:
    filters = [name for column in table.columns for name in rows.filters_of(column)]
    refuse_unknown(params, [*(PAGING if paged else ()), "search", "sort", *filters])
    if params.get("sort") and params["sort"].removeprefix("-") not in table.names:
        raise ValidationError({"sort": f"Choose from: {', '.join(table.names)}."})


def matching(table: Table, frame: pd.DataFrame, params: Mapping[str, str]) -> pd.DataFrame:
    """The same filters as stored rows take."""
    check_filters(table, params)
    for column in table.columns:
        for name, lookup in rows.filters_of(column).items():
            if text := params.get(name, "").strip():
                values, value = frame[column.name], rows.read_value(column, text)
                frame = frame[{"exact": values.eq, "gte": values.ge, "lte": values.le}[lookup](value)]
    texts = [column.name for column in table.columns if column.type == "text"]
    if (search := params.get("search", "").strip()) and texts:
        frame = frame[np.any([frame[name].str.contains(search, case=False, regex=False) for name in texts], axis=0)]
    if sort := params.get("sort"):
        key = _by_period if sort.endswith("period") else None
        frame = frame.sort_values(sort.removeprefix("-"), ascending=sort[0] != "-", kind="stable", key=key)
    return frame


def _by_period(periods: pd.Series) -> pd.Series:
    return periods.map({period: place for place, period in enumerate(period_order(periods.unique()))})


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return json.loads(frame.to_json(orient="records", date_format="iso", date_unit="s", double_precision=10))


def page_of_frame(view: Routes, table: Table, frame: pd.DataFrame) -> Response:
    frame = matching(table, frame, view.request.GET.dict())
    return view.get_paginated_response(records(frame.iloc[view.paginate_queryset(range(len(frame)))]))
