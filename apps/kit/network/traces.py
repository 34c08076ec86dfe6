"""The marks of a network picture, sized to how crowded it is. Positions are complex numbers, x + iy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from apps.kit.charts import CONGESTED, DOWN, INK, MUTED, SCALE, SERIES, UP
from apps.kit.wording import number

Trace = dict[str, Any]
Span = tuple[float, float]
LABELLED_UP_TO = 40  # points, and labelled links
ARROWS_UP_TO = 130  # links; beyond this only tie lines and congested links get one
CROWDED_FROM = 400  # points, which would then hide a congested link unless it is drawn over them
NAMED_GROUPS_UP_TO = 40
IDLE_MW = 0.005
SIDES = {"bottom center": -1j, "top center": 1j, "middle right": 1, "middle left": -1}
BESIDE = ("top center", "top left", "middle right", "top right")  # a link that is level, rising, upright, falling
LINE = "#b4bdc7"
DARK_LINE = "#4a5866"
# On a map, from these shares of a rating. They lead up to the colour of a limit.
LOADINGS = {0.5: ("#eab39f", "50 to 80 % loaded"), 0.8: ("#dd7a5f", "Over 80 %")}


@dataclass(frozen=True)
class MapStyle:
    """What differs between a plain sheet, which is the default, and a map."""

    line: str = LINE
    largest_point: float = 26
    colours_groups: bool = True
    colours_loading: bool = False


PLAIN = MapStyle()


def link_traces(
    links: pd.DataFrame, start: np.ndarray, end: np.ndarray, points: int, congested_name: str, look: MapStyle = PLAIN
) -> list[Trace]:
    """The lines between the points, with their labels and what shows on hover."""
    flow = links["flow_mw"].to_numpy()
    middle = _middles(start, end)
    paths = np.c_[start, middle, end, np.full(len(links), complex(np.nan, np.nan))]
    thin = 1.6 if points <= LABELLED_UP_TO else 1.1 if points <= CROWDED_FROM else 0.7
    size = np.nan_to_num(np.abs(flow))
    weight = np.ceil(3 * size / max(size.max(initial=0), IDLE_MW)).clip(1, 3)
    congested = links["congested"].to_numpy()
    dashed = links["dashed"].to_numpy()
    level = np.zeros(len(links), int)
    if look.colours_loading:
        level = np.digitize(links["loading"].fillna(0), list(LOADINGS)) * ~congested
    marked = links["marked"].to_numpy() & ~congested
    plain = ~marked & ~congested
    columns = (_shown(links, name).tolist() for name in ("name", "start", "end", "flow_mw", "text"))
    hover = np.array(list(map(_link_hover, *columns)))
    arrowed = (size > IDLE_MW) & (~plain | (len(links) <= ARROWS_UP_TO))
    heading = (end - start) * np.where(flow < 0, -1, 1)
    traces = []
    if dashed.any():
        dotted = {"color": DARK_LINE, "width": 1.5, "dash": "dot"}
        traces.append(_trace(np.array([complex(np.nan, np.nan)]), "lines", "DC link", True, line=dotted))
    for chosen, colour, name, extra in (
        (plain & (level == 0), look.line, "", 0.0),
        (marked & (level == 0), DARK_LINE, "Tie line", 0.2),
        *((level == step, colour, name, 0.4 * step) for step, (colour, name) in enumerate(LOADINGS.values(), 1)),
        (congested, CONGESTED, congested_name, 1.4),
    ):
        layer: Trace = {"legendgroup": colour, "zorder": int(colour == CONGESTED and points > CROWDED_FROM)}
        for order, (step, dash) in enumerate(sorted(set(zip(weight[chosen], dashed[chosen], strict=True)))):
            these = chosen & (weight == step) & (dashed == dash)
            line = {"color": colour, "width": thin * (0.3 + 0.7 * step) + extra, "dash": "dot" if dash else "solid"}
            listed = bool(name) and not order
            traces.append(_trace(paths[these].ravel(), "lines", name, listed, line=line, hoverinfo="skip", **layer))
        if (these := chosen & arrowed).any():
            # Each arrow turns away from an unseen mark at its source, so it is right however the axes stretch.
            marks = np.c_[middle - 0.1 * heading, middle][these].ravel()
            sizes = np.tile([0, 4 + 4 * thin + 2 * extra], these.sum())
            arrow = {"symbol": "triangle-up", "angleref": "previous", "size": sizes, "opacity": 1, "line": {"width": 0}}
            arrow["color"] = MUTED if colour == LINE else colour
            traces.append(_trace(marks, "markers", marker=arrow, hoverinfo="skip", **layer))
    lost = np.asarray(links.get("lost", np.zeros(len(links), bool)))
    traces += _outages(paths[lost], middle[lost], thin)
    if points > LABELLED_UP_TO and 0 < congested.sum() <= LABELLED_UP_TO:  # a short line would be lost in the crowd
        ring = {"symbol": "circle-open", "size": 20, "color": CONGESTED, "line": {"width": 1.5}}
        traces.append(
            _trace(middle[congested], "markers", marker=ring, hoverinfo="skip", legendgroup=CONGESTED, zorder=1)
        )
    if len(links):
        about = _about(links["name"], "link", hover)
        traces.append(_trace(middle, "markers", marker={"size": 4, "opacity": 0}, **about))
    return traces + _link_labels(links["label"].to_numpy(), start, middle, end, points)


def _link_labels(
    labels: np.ndarray, start: np.ndarray, middle: np.ndarray, end: np.ndarray, points: int
) -> list[Trace]:
    labelled = labels != ""
    if not 0 < labelled.sum() <= LABELLED_UP_TO:
        return []
    at, texts = middle[labelled], labels[labelled].tolist()
    if points > LABELLED_UP_TO:  # a limit and its outage often run side by side
        rank = at.imag.argsort(kind="stable").argsort()
        where = ["bottom center" if is_low else "top center" for is_low in rank < len(at) // 2]
        return [_text(at, texts, where, 22, 11, INK) | {"zorder": 2}]
    eighths = np.round(np.angle(end - start) / (np.pi / 4)).astype(int) % 4
    return [_text(at, texts, [BESIDE[slant] for slant in eighths[labelled]], 14, 11, DARK_LINE) | {"zorder": 2}]


def _outages(paths: np.ndarray, middle: np.ndarray, thin: float) -> list[Trace]:
    """The links whose loss makes a limit bind, dashed and crossed out."""
    if not len(paths):
        return []
    layer: Trace = {"legendgroup": INK, "zorder": 1, "hoverinfo": "skip"}
    cross = {"symbol": "x", "size": 11, "color": INK, "line": {"color": "white", "width": 1}}
    return [
        _trace(paths.ravel(), "lines", line={"color": INK, "width": thin + 0.8, "dash": "4px,3px"}, **layer),
        _trace(middle, "markers", "Its outage", True, marker=cross, **layer),
    ]


def point_traces(
    points: pd.DataFrame,
    at: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    value_title: str,
    span: Span | None = None,
    look: MapStyle = PLAIN,
) -> list[Trace]:
    """`start` and `end` number the points at the two ends of each link. `span` is that of the colour scale."""
    small = len(points) <= LABELLED_UP_TO
    size = float(min(max(75 / np.sqrt(max(len(points), 1)), 3.5), look.largest_point))
    dot = {"size": size, "line": {"color": "white", "width": 1.5 if small else 0.6 if size > 4 else 0}}
    value = points["value"].to_numpy()
    change = points["change_mw"].to_numpy()
    faded = points["faded"].to_numpy()
    columns = (_shown(points, column).tolist() for column in ("name", "text", "value", "change_mw"))
    hover = np.array([_point_hover(value_title, *row) for row in zip(*columns, strict=True)])
    traces = []

    def add(chosen: np.ndarray, marker: Trace, name: str = "") -> None:
        if chosen.any():
            about = _about(points["name"][chosen], "point", hover[chosen])
            traces.append(_trace(at[chosen], "markers", name, bool(name), marker=marker, **about))

    valued = np.isfinite(value) & ~faded
    moved = np.abs(change) > IDLE_MW
    add(faded, dot | {"color": "white", "size": 0.8 * size, "line": {"color": MUTED, "width": 1.2}})
    if valued.any():
        add(~valued & ~faded, dot | {"color": LINE})
        rim = {"line": {"color": MUTED, "width": 0.8 if size > 4 else 0.2}}
        add(valued, dot | rim | _scale(value[valued], value_title, span or span_of(value[valued])))
    elif moved.any() or not look.colours_groups:
        add(~faded, dot | {"color": MUTED, "size": max(0.7 * size, 2.5)})  # so that colour is left to the changes
    else:
        group, names = pd.factorize(points["group"], sort=True)
        colours = _group_colours(len(names), group[start], group[end])
        if small and 1 < len(names) <= len(SERIES) and len(names) < len(points):
            for position, name in enumerate(names):
                add((group == position) & ~faded, dot | {"color": SERIES[colours[position]]}, name)
        else:
            for colour in np.unique(colours):
                add((colours[group] == colour) & ~faded, dot | {"color": SERIES[colour]})
    for chosen, symbol, colour, name in ((change > 0, "up", UP, "Up"), (change < 0, "down", DOWN, "Down")):
        sizes = 9 + 17 * np.sqrt(np.abs(change[chosen & moved]) / max(np.abs(change).max(initial=0), IDLE_MW))
        rim = {"line": {"color": "white", "width": 1}}
        add(chosen & moved, rim | {"symbol": f"triangle-{symbol}", "size": sizes, "color": colour, "opacity": 1}, name)
    if small and len(points):
        labels = [
            f"{_short(name)}\n{label}".strip()
            for name, label in zip(_shown(points, "name"), points["label"], strict=True)
        ]
        traces.append(
            _text(
                at,
                labels,
                _free_sides(at, start, end),
                size,
                12 if len(points) <= 12 else 11 if len(points) <= 25 else 10,
                INK,
            )
        )
    return traces


def group_labels(groups: pd.Series, at: np.ndarray, least_share: float = 0.0) -> list[Trace]:
    """The names of the largest groups, each on its most central point. One alone needs none."""
    sizes = groups[groups != ""].value_counts()
    sizes = sizes[sizes >= least_share * len(groups)]
    labels = []
    for name in sizes.index[:NAMED_GROUPS_UP_TO] if len(sizes) > 1 else ():
        members = at[(groups == name).to_numpy()]
        centre = members[np.abs(members - complex(np.median(members.real), np.median(members.imag))).argmin()]
        style = {"showarrow": False, "bgcolor": "rgba(255,255,255,0.85)", "borderpad": 2, "yshift": 14}
        labels.append({"x": centre.real, "y": centre.imag, "text": _short(name), "font": {"weight": 600}, **style})
    return labels


def _shown(rows: pd.DataFrame, column: str) -> pd.Series:
    """A column's titles, if it has any."""
    return rows.get("title" if column == "name" else f"{column}_title", rows[column])


def _free_sides(at: np.ndarray, start: np.ndarray, end: np.ndarray) -> list[str]:
    """For each point, the side furthest from its links; below or above if there is room, as names are wide."""
    nearest = np.full((len(at), len(SIDES)), np.pi / 3)
    for here, there in ((start, end), (end, start)):
        np.minimum.at(nearest, here, np.abs(np.angle((at[there] - at[here])[:, None] / np.array([*SIDES.values()]))))
    return [list(SIDES)[side] for side in nearest.argmax(axis=1)]


def _middles(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Links between the same two points bow apart, so that each can be seen and pointed at."""
    low, high = np.sort([start, end], axis=0)
    pairs = pd.DataFrame(np.c_[low.real, low.imag, high.real, high.imag]).groupby([0, 1, 2, 3])[0]
    parallel = pairs.transform("size").to_numpy()
    side = (pairs.cumcount().to_numpy() - (parallel - 1) / 2) * np.minimum(0.14, 0.5 / parallel)
    return (start + end) / 2 + 1j * (high - low) * side


def _group_colours(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """A colour of its own for each group; where they run out, one that none of its neighbours has."""
    colours = np.arange(count) % len(SERIES)
    if count > len(SERIES):
        neighbours: list[set[int]] = [set() for _ in range(count)]
        for one, other in set(zip(start.tolist(), end.tolist(), strict=True)):
            neighbours[max(one, other)].add(min(one, other))
        for group in range(len(SERIES), count):
            taken = {colours[other] for other in neighbours[group] - {group}}
            colours[group] = min((group + np.arange(len(SERIES))) % len(SERIES), key=taken.__contains__)
    return colours


def span_of(values: np.ndarray, trimmed: float = 0.0) -> Span:
    """The ends of a colour scale, without this share of the values at each. Rounding noise is no difference."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [trimmed, 1 - trimmed]).tolist() if len(known) else (0.0, 0.0)
    return (low - 1, high + 1) if high - low < 0.01 else (low, high)


def _scale(values: np.ndarray, title: str, span: Span) -> Trace:
    bar = {"orientation": "h", "y": 0, "yanchor": "top", "thickness": 10, "len": 260, "lenmode": "pixels"}
    scale = {"color": values, "colorbar": bar | {"outlinewidth": 0, "title": {"text": title, "side": "top"}}}
    return scale | {"colorscale": SCALE, "cmin": span[0], "cmax": span[1]}


def _trace(at: np.ndarray, mode: str, name: str = "", listed: bool = False, **more: Any) -> Trace:
    return {"type": "scatter", "x": at.real, "y": at.imag, "mode": mode, "name": name, "showlegend": listed, **more}


def _text(at: np.ndarray, text: list[str], where: Any, clear_of: float, size: int, colour: str) -> Trace:
    """Plotly sets text clear of its marker, so each gets an unseen one."""
    font = {"size": size, "color": colour, "shadow": "0 0 2px white, 0 0 2px white, 0 0 3px white"}
    style = {"marker": {"size": clear_of, "opacity": 0}, "textfont": font, "textposition": where, "cliponaxis": False}
    return _trace(at, "markers+text", text=text, hoverinfo="skip", **style)


def _about(names: pd.Series, kind: str, hover: np.ndarray) -> Trace:
    clicked = np.c_[names.to_numpy(object), np.full(len(names), kind, dtype=object)]
    return {"customdata": clicked, "hovertext": hover.astype(object), "hoverinfo": "text"}


def _link_hover(name: str, start: str, end: str, flow_mw: float, text: str) -> str:
    if flow_mw != flow_mw:
        return f"{name}\nBetween {start} and {end}\n{text}".strip()
    source, sink = (end, start) if flow_mw < 0 else (start, end)
    return f"{name}\n{number(abs(flow_mw), 'MW')} from {source} to {sink}\n{text}".strip()


def _point_hover(value_title: str, name: str, text: str, value: float, change_mw: float) -> str:
    valued = f"{value_title or 'Value'}: {number(value)}" if value == value else ""
    moved = f"{'Up' if change_mw > 0 else 'Down'} {number(abs(change_mw), 'MW')}" if abs(change_mw) > IDLE_MW else ""
    return "\n".join(filter(None, [name, text, valued, moved]))


def _short(name: str) -> str:
    return name if len(name) <= 22 else f"{name[:21]}…"
