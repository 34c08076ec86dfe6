"""Suggested tie bounds, tried out. New bounds change the worst case's offer, and so the flows that they are to hold."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from workers.curves.setting import StudiedDay
from workers.curves.worst_case.ties import why_no_worst_case
from workers.errors import StudyError
from workers.hierarchical import results
from workers.hierarchical.chain import Curves
from workers.hierarchical.designs import chosen_designs
from workers.hierarchical.offers import Offers, worst_case_domain, worst_case_offer
from workers.hierarchical.options import fitting_count
from workers.hierarchical.sampling import drawn_count
from workers.hierarchical.setting import Setting
from workers.hierarchical.tie_bounds import held_out_share, suggest_bounds, tie_changes, within
from workers.hierarchical.tie_history import HISTORY, Ties
from workers.study import Bundle, Inputs
from workers.tables.inputs import TIE_BOUNDS
from workers.tables.schema import Tables

FITTING, TESTING = 2, 3  # series of the samples
ENDS = ["min_change_mw", "max_change_mw"]
ROUNDS = 6
LEAST_GAIN = 0.05  # in the share held, for a round to count as progress
MOST_PERIODS = 4
CLOSE_ENOUGH = 0.02  # to the share aimed for


def suggestion_parts(inputs: Inputs) -> list[dict[str, Any]]:
    """What a run asks of `tried_bounds`: those of its first worst case, and those of the history."""
    worst_cases = [name for name, design in chosen_designs(inputs.options).items() if design.method == "worst_case"]
    if not (worst_cases and inputs.options["try_tie_bounds"] and len(Ties.of(inputs).names)):
        return []
    sources = [worst_cases[0], *[HISTORY] * bool(len(inputs.tables["tie_flows"]))]
    return [{"design": source, "coverage": inputs.options["coverage"]} for source in sources]


def tried_bounds(inputs: Inputs, asked: dict[str, Any]) -> Bundle:
    """Bounds that aim to hold `coverage` once applied, and the share that they hold on samples of their own.

    They start from `bounds` if given, and else from the flows of the run's worst case `design`. Those of the history
    are tried as they are. The answer has `bounds`, each a branch and its two ends, and columns of `tie_coverage`.
    """
    trials = _Trials(inputs, asked["coverage"])
    try:
        if asked["design"] == HISTORY:
            best = trials.applied(trials.fitted(Ties.of(inputs).history_mw()))
        elif asked.get("bounds"):
            best = trials.refitted(bounds_table(asked["bounds"]))
        else:
            domain = chosen_designs(inputs.options)[asked["design"]].domain
            best = trials.refitted(trials.fitted(trials.applied(inputs.tables["tie_bounds"], domain).changes(FITTING)))
        changes = best.changes(TESTING)
        held = _held(changes, best.bounds)
    except StudyError as error:
        return Bundle({"bounds": None, "note": f"The bounds could not be tried. {error}"})
    note = best.no_offer or trials.why_short(changes, held)
    if not drawn_count(inputs) and asked["design"] != HISTORY:
        # Bounds hold the samples that they were fitted to all too well.
        held = np.fmin(held, held_out_share(changes.to_numpy(), trials.share, trials.ties.room_mw(changes.columns)))
        note = f"{note} They are fitted to the table's own samples, so the share is cross-validated.".strip()
    bounds = best.bounds.to_numpy().tolist()
    return Bundle({"bounds": bounds, "applied_pct": 100 * float(held), "applied_samples": len(changes), "note": note})


def bounds_table(bounds: list[list[Any]]) -> pd.DataFrame:
    """The `bounds` of an answer, as the table `tie_bounds`."""
    return TIE_BOUNDS.frame(pd.DataFrame(bounds, columns=TIE_BOUNDS.names))


@dataclass
class _Applied:
    """A worst case with some bounds, in a few of the run's periods."""

    bounds: pd.DataFrame
    chains: list[Curves]
    no_offer: str
    count: int  # samples for each period

    def changes(self, series: int) -> pd.DataFrame:
        """Samples × ties. There are several rounds of fitting, so each gets half as many as the test."""
        count = self.count if series == TESTING else math.ceil(self.count / 2)
        frames = []
        for chain in self.chains:
            setting = chain.setting
            ties = setting.area.tie_lines
            flows = map(chain.flows_mw, setting.samples.others_mw(count, series))
            found = [(flow_mw - setting.snapshot.base_flow_mw)[ties] for flow_mw in flows if flow_mw is not None]
            frames.append(pd.DataFrame(found, columns=setting.grid.branch_names[ties]))
        if (changes := pd.concat(frames, ignore_index=True).fillna(0.0)).empty:
            raise StudyError("No sample has an outcome.")
        return changes


class _Trials:
    def __init__(self, inputs: Inputs, share: float) -> None:
        self.inputs = inputs
        self.share = share
        self.ties = Ties.of(inputs)
        studied = StudiedDay.of(inputs)
        self.area = studied.area
        self.periods = studied.periods[:: math.ceil(len(studied.periods) / MOST_PERIODS)]

    def fitted(self, changes: pd.DataFrame) -> pd.DataFrame:
        return fitted_bounds(self.ties, changes, self.share)

    def refitted(self, bounds: pd.DataFrame) -> _Applied:
        """Each round fits the next bounds to the flows under the last. The best has an offer, and holds the most.

        That stalls where the area trades all that the bounds allow. They are then widened, so that something else
        limits its trade; or halved, if a tie's flow already passes its rating.
        """
        tried: list[tuple[bool, float, _Applied]] = []
        while len(tried) < ROUNDS and not any(bounds.equals(earlier.bounds) for *_, earlier in tried):
            applied = self.applied(bounds)
            changes = applied.changes(FITTING)
            held = _held(changes, bounds)
            stalled = any(held < before + LEAST_GAIN for _, before, _ in tried)
            tried.append((not applied.no_offer, held, applied))
            best = max(tried, key=lambda trial: trial[:2])[2]
            if held >= self.share - CLOSE_ENOUGH:
                break
            if not stalled:
                bounds = self.fitted(changes)
            elif self._in_room(changes) < self.share:
                bounds = self._scaled(best.bounds, 0.5)
            else:
                bounds = self._scaled(bounds, 2.0 if held < self.share / 2 else 1.2)
        return best

    def _scaled(self, bounds: pd.DataFrame, factor: float) -> pd.DataFrame:
        """A bound that has reached the room stays there."""
        ends_mw = bounds[ENDS].to_numpy().T
        room_mw = np.array(self.ties.room_mw(pd.Index(bounds["branch"])))
        scaled_mw = np.where(ends_mw == room_mw, ends_mw, (factor * ends_mw).round(1).clip(*room_mw))
        return bounds.assign(**dict(zip(ENDS, scaled_mw, strict=True)))

    def _in_room(self, changes: pd.DataFrame) -> float:
        return float(within(changes.to_numpy(), *self.ties.room_mw(changes.columns)).mean())

    def applied(self, bounds: pd.DataFrame, domain: float | None = None) -> _Applied:
        """All rounds together take no more solver time than the run's own worst case may."""
        time_limit_s = self.inputs.options["time_limit_s"] / (ROUNDS + 1) / len(self.periods)
        options = self.inputs.options | {"designs": ["worst_case"], "domains": [], "area": self.area}
        options |= {"time_limit_s": time_limit_s, "domain": options["domain"] if domain is None else domain}
        inputs = Inputs(options, self.inputs.tables | {"tie_bounds": bounds})
        chains = []
        without = []
        for period in self.periods:
            setting = Setting(inputs, period)
            design = setting.designs["worst_case"]
            offers: Offers = {}
            for zone in setting.area.zones:
                offers |= worst_case_offer(
                    setting, replace(design, domain=worst_case_domain(setting, design, zone)), zone
                )[0]
            without.append(not any(len(offer.piece.export_mw) > 1 for offer in offers.values()))
            chains.append(Curves(setting, design, offers))
        return _Applied(bounds, chains, _why_no_offer(chains) if all(without) else "", fitting_count(self.inputs))

    def why_short(self, changes: pd.DataFrame, held: float) -> str:
        """Empty if the share is as aimed for, within its sampling error."""
        if held >= self.share - CLOSE_ENOUGH - 2 * math.sqrt(self.share * (1 - self.share) / len(changes)):
            return ""
        if (in_room := self._in_room(changes)) < self.share:
            return f"In {100 * (1 - in_room):.0f} % of the samples a tie's flow passes its rating, which no bound may."
        return "No bounds were found that hold the share aimed for, as they let the area trade more."


def _why_no_offer(chains: list[Curves]) -> str:
    setting = chains[0].setting
    advice = "" if any(chain.offers for chain in chains) else "Narrower ones, for a smaller share, may give one."
    advice = why_no_worst_case(setting.area, setting.options["domain"]) or advice
    return f"With these bounds the worst case has no offer. {advice}".strip()


def fitted_bounds(ties: Ties, changes: pd.DataFrame, share: float) -> pd.DataFrame:
    """The table `tie_bounds` for these changes, within the ties' room and with no regard for what applying it does."""
    low_mw, high_mw = suggest_bounds(changes.to_numpy(), share, ties.room_mw(changes.columns))
    return TIE_BOUNDS.frame({"branch": changes.columns, "min_change_mw": low_mw, "max_change_mw": high_mw})


def _held(changes: pd.DataFrame, bounds: pd.DataFrame) -> float:
    ends_mw = bounds[ENDS].to_numpy().T
    return float(np.mean(within(changes.reindex(columns=bounds["branch"], fill_value=0.0).to_numpy(), *ends_mw)))


def suggestion_tables(inputs: Inputs, changes: pd.DataFrame, tried: list[dict[str, Any]]) -> Tables:
    """A plain fit to each design's flows and to the history, or the bounds that were tried out in its place."""
    ties = Ties.of(inputs)
    share = inputs.options["coverage"]
    sources = {name: tie_changes(changes, name) for name in chosen_designs(inputs.options)}
    sources[HISTORY] = ties.history_mw()
    answers = {answer["design"]: answer for answer in tried}
    suggested, coverage = [results.SUGGESTED_TIE_BOUNDS.frame()], []
    for source, frame in sources.items():
        if frame.empty:
            continue
        answer = answers.get(source, {})
        bounds = bounds_table(answer["bounds"]) if answer.get("bounds") else fitted_bounds(ties, frame, share)
        suggested.append(results.SUGGESTED_TIE_BOUNDS.frame(bounds.assign(design=source)))
        fresh = held_out_share(frame.to_numpy(), share, ties.room_mw(frame.columns))
        row = {"design": source, "fitted_pct": 100 * _held(frame, bounds), "fresh_pct": 100 * fresh}
        coverage.append(row | {name: answer.get(name) for name in ("applied_pct", "applied_samples", "note")})
    return {
        "suggested_tie_bounds": pd.concat(suggested, ignore_index=True),
        "tie_coverage": results.TIE_COVERAGE.frame(coverage),
    }
