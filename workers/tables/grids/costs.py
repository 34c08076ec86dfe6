"""A generator's range and cost as steps: their edges in MW, and the marginal cost between those."""

import numpy as np

from workers.tables import limits

CURVED_STEPS = 4
Steps = tuple[np.ndarray, np.ndarray]


def span(output_mw: float, low_mw: float, high_mw: float) -> np.ndarray:
    """An endless or unknown end of the range is no headroom to bid with."""
    low, high = (end if abs(end) <= limits.MAGNITUDE else output_mw for end in (low_mw, high_mw))
    return np.array([min(low, high), high])


def unpriced(span_mw: np.ndarray) -> Steps:
    return span_mw, np.array([np.nan])


def polynomial(terms: np.ndarray, span_mw: np.ndarray) -> Steps:
    """`terms` start with that of the highest power."""
    edges_mw = np.linspace(span_mw[0], span_mw[1], CURVED_STEPS + 1) if terms[:-2].any() else span_mw
    return edges_mw, np.polyval(np.polyder(np.append(0.0, terms)), _middles(edges_mw))


def piecewise(terms: np.ndarray, span_mw: np.ndarray) -> Steps:
    """`terms` are pairs of output and cost. The first and last pieces run on to the generator's limits."""
    output_mw, first = np.unique(terms[::2], return_index=True)
    slopes = np.diff(terms[1::2][first]) / np.diff(output_mw) if len(first) > 1 else np.zeros(1)
    kinks_mw = output_mw[1:-1]
    edges_mw = np.insert(span_mw, 1, kinks_mw[(kinks_mw > span_mw[0]) & (kinks_mw < span_mw[1])])
    return edges_mw, slopes[np.searchsorted(kinks_mw, _middles(edges_mw))]


def _middles(edges_mw: np.ndarray) -> np.ndarray:
    return (edges_mw[:-1] + edges_mw[1:]) / 2
