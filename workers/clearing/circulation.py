"""Power that goes round a closed loop of borders. Over a lossy link it is burnt, which pays at negative prices."""

import numpy as np

from workers.clearing.market import Directions


def reachable(directions: Directions, used: np.ndarray) -> np.ndarray:
    """Zones × zones: whether the used directions lead from one to the other."""
    zones = directions.sender.max(initial=0) + 1
    reach = np.eye(zones)
    reach[directions.sender[used], directions.receiver[used]] = 1
    for _ in range(int(zones).bit_length()):
        reach = np.minimum(reach @ reach, 1)
    return reach > 0


def on_lossy_loops(directions: Directions, used: np.ndarray) -> np.ndarray:
    """The used directions that lie on a round trip over a lossy one."""
    lossy = used & directions.lossy
    if not lossy.any():
        return lossy
    reach = reachable(directions, used)
    on_loop = used & reach[directions.receiver, directions.sender]
    near_loss = reach[:, directions.sender[on_loop & lossy]] & reach[directions.sender[on_loop & lossy]].T
    return on_loop & near_loss.any(axis=1)[directions.sender]


def burning_loop(directions: Directions, sent_mw: np.ndarray) -> list[int]:
    """The directions of a shortest loop that burns energy beyond the requested flows. Empty if there is none."""
    burning = on_lossy_loops(directions, directions.flowing(sent_mw))
    if not burning.any():
        return []
    sender, receiver = directions.sender.tolist(), directions.receiver.tolist()
    leaving: dict[int, list[int]] = {}
    for direction in np.flatnonzero(burning).tolist():
        leaving.setdefault(sender[direction], []).append(direction)

    def loop_over(link: int) -> list[int]:
        paths = {receiver[link]: [link]}
        reached = [receiver[link]]
        for zone in reached:
            for direction in leaving[zone]:
                if receiver[direction] not in paths:
                    paths[receiver[direction]] = [*paths[zone], direction]
                    reached.append(receiver[direction])
        return paths[sender[link]]

    return min(map(loop_over, np.flatnonzero(burning & directions.lossy).tolist()), key=len)


def blocked(directions: Directions, sent_mw: np.ndarray, favoured: np.ndarray | None = None) -> np.ndarray:
    """The idle directions that must stay so, lest they close a loop over a lossy link.

    Two may each be harmless and close a loop together. So they are opened in turn: the favoured, then those of idle
    lossless borders, then the rest.
    """
    is_open = directions.flowing(sent_mw)
    later = directions.lossy | is_open[directions.opposite]
    turn = later.astype(int) if favoured is None else np.where(favoured, -1, later)
    waiting = np.flatnonzero(directions.free & ~is_open)
    reach = reachable(directions, is_open)
    for direction in waiting[np.argsort(turn[waiting], kind="stable")]:
        wider = reach | np.outer(reach[:, directions.sender[direction]], reach[directions.receiver[direction]])
        is_open[direction] = True
        lossy = is_open & directions.lossy
        if wider[directions.receiver[lossy], directions.sender[lossy]].any():
            is_open[direction] = False
        else:
            reach = wider
    return directions.free & ~is_open
