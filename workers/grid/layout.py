"""Positions for the points of a network, such that distance on the page follows distance along the links.

Each connected piece starts from pivot MDS (Brandes and Pich, 2006) and is refined by stress majorisation over near
neighbours and a few pivots (Ortmann, Klimenta and Brandes, 2016). Positions are complex numbers, x + iy.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

ALL_PAIRS_UP_TO = 150  # points in a piece; beyond this, pivots stand in for the far ones
PIVOTS = 40
ROUNDS = 80
CLEARANCE = 0.6  # between any two points, in lengths of a link
CROSSING_LENGTH = 2.0  # of a link between two groups, so that groups stand apart
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def is_placed(given: np.ndarray) -> bool:
    """Whether given positions are kept: most points have one, and they do not all coincide."""
    known = given[np.isfinite(given)]
    return 2 * len(known) > len(given) and len(np.unique(known)) > 1


def place(given: np.ndarray, start: np.ndarray, end: np.ndarray, group: np.ndarray | None = None) -> np.ndarray:
    """A position for every point; `given` holds NaN where there is none. The same input gives the same picture."""
    if is_placed(given):
        return given if np.isfinite(given).all() else _beside_neighbours(given, start, end)
    length = np.ones(len(start)) if group is None else np.where(group[start] == group[end], 1.0, CROSSING_LENGTH)
    return _automatic(len(given), np.array([start, end, length], dtype=float).tobytes()).copy()


@lru_cache(maxsize=16)
def _automatic(count: int, links: bytes) -> np.ndarray:
    if not count:
        return np.zeros(0, complex)
    start, end, length = np.frombuffer(links).reshape(3, -1)
    graph = _graph(count, start.astype(int), end.astype(int), length)
    piece = connected_components(graph, directed=False)[1]
    members = np.split(np.argsort(piece, kind="stable"), np.cumsum(np.bincount(piece))[:-1])
    members.sort(key=len, reverse=True)
    drawn = [_draw(graph[points][:, points]) if len(points) > 2 else np.arange(len(points)) + 0j for points in members]
    position = np.zeros(count, complex)
    position[np.concatenate(members)] = np.concatenate(_shelve(drawn))
    return position


def _graph(count: int, start: np.ndarray, end: np.ndarray, length: np.ndarray) -> sparse.csr_array:
    """Symmetric, with parallel links counted once and loops left out."""
    pairs, first = np.unique(np.sort([start, end], axis=0), axis=1, return_index=True)
    apart = pairs[0] != pairs[1]
    half = sparse.csr_array((length[first][apart], tuple(pairs[:, apart])), shape=(count, count))
    return half + half.T


def _draw(graph: sparse.csr_array) -> np.ndarray:
    count = graph.shape[0]
    if count <= ALL_PAIRS_UP_TO:
        pivots = np.arange(count)
        distance = dijkstra(graph)
        share = np.ones(count)
    else:
        pivots, distance = _far_apart(graph)
        share = np.bincount(distance.argmin(axis=0), minlength=len(pivots)) / 2
    # Points with the same neighbours would start, and stay, on one spot.
    position = _pivot_mds(distance, pivots) + 0.05 * np.exp(1j * GOLDEN_ANGLE * np.arange(count))
    position = _least_stress(position, graph, pivots, distance, share)
    return _lying_flat(_spread(position))


def _far_apart(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Pivots, each as far as can be from the earlier ones, and the distance from each to every point."""
    pivots = []
    rows = []
    nearest = np.full(graph.shape[0], np.inf)
    for _ in range(PIVOTS):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _pivot_mds(distance: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    squared = distance**2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    axes = np.linalg.eigh(centred @ centred.T)[1][:, [-1, -2]]
    position = centred.T @ axes @ np.array([1, 1j])
    return position * distance.sum() / np.abs(position - position[pivots, None]).sum()


def _least_stress(
    position: np.ndarray, graph: sparse.csr_array, pivots: np.ndarray, distance: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """Move each point to the weighted mean of where its links and the pivots would have it."""
    weight = (share[:, None] * (distance > 0) / np.maximum(distance, 1) ** 2).astype(np.float32)
    reach = (weight * distance).astype(np.float32)
    links = graph.tocoo()
    pull = sparse.csr_array((2 / links.data**2, (links.row, np.arange(links.nnz))))
    total = weight.sum(axis=0) + pull.sum(axis=1)
    for _ in range(ROUNDS if len(position) > ALL_PAIRS_UP_TO else 3 * ROUNDS):
        coarse = position.astype(np.complex64)
        away = coarse - coarse[pivots, None]
        wanted = coarse[pivots] @ weight + (away * (reach / (np.abs(away) + 1e-6))).sum(axis=0)
        along = position[links.row] - position[links.col]
        wanted = wanted + pull @ (position[links.col] + along * links.data / (np.abs(along) + 1e-6))
        position = 0.2 * position + 0.8 * wanted / total
    return position


def _spread(position: np.ndarray) -> np.ndarray:
    """Push apart points that would hide each other."""
    for _ in range(12):
        one, other = (
            KDTree(np.c_[position.real, position.imag]).query(np.c_[position.real, position.imag], k=3)[1].T[1:]
        )
        for near in (one, other):
            away = position - position[near]
            gap = np.abs(away) + 1e-9
            position = position + 0.3 * away / gap * np.maximum(CLEARANCE - gap, 0)
    return position


def _lying_flat(position: np.ndarray) -> np.ndarray:
    """Turned so that the long axis is horizontal and the first point is at the upper left."""
    centred = position - position.mean()
    turned = centred * np.exp(-0.5j * np.angle((centred**2).sum()))
    return turned.real * (-1 if turned[0].real > 0 else 1) + 1j * turned.imag * (-1 if turned[0].imag < 0 else 1)


def _shelve(pieces: list[np.ndarray]) -> list[np.ndarray]:
    """Set the pieces in rows, the largest first."""
    gap = max(1.0, float(np.ptp(pieces[0].real)) / 25)
    sizes = [(np.ptp(piece.real) + gap, np.ptp(piece.imag) + gap) for piece in pieces]
    width = max(sizes[0][0], np.sqrt(1.8 * sum(across * down for across, down in sizes)))
    placed = []
    left = 0.0
    top = 0.0
    tallest = 0.0
    for piece, (across, down) in zip(pieces, sizes, strict=True):
        if left and left + across > width + gap / 2:
            left = 0.0
            top = top - tallest
            tallest = 0.0
        placed.append(piece + complex(left - piece.real.min(), top - piece.imag.max()))
        left, tallest = left + across, max(tallest, down)
    return placed


def _beside_neighbours(given: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Points without a position go among their neighbours, or below the rest if they have none."""
    known = np.flatnonzero(np.isfinite(given))
    missing = np.flatnonzero(~np.isfinite(given))
    graph = _graph(len(given), start, end, np.ones(len(start)))[missing]
    step = max(np.ptp(given[known].real), np.ptp(given[known].imag)) / (2 * np.sqrt(len(given)))
    below = complex(given[known].real.mean(), given[known].imag.min() - 2 * step)
    faint = 1e-6
    laplacian = sparse.diags_array(graph.sum(axis=1) + faint) - graph[:, missing]
    among = spsolve(laplacian.tocsc().astype(complex), graph[:, known] @ given[known] + faint * below)
    position = given.copy()
    position[missing] = among + step * np.exp(1j * GOLDEN_ANGLE * np.arange(len(missing)))
    return position
