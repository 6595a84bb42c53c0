"""One series through time: what arrived, what was found wrong with it, and what stood in.

A value is judged as it arrives, again when its day is in, and a metered one a third time in
hindsight. Each verdict is one more version, known only from when all that it read was known.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..market import Market
from ..publication import Delayed
from ..roles import DEMANDS, POWER
from . import repair
from .anomalies import Codes, Fault, combined, day_faults, sizes, value_faults
from .grid import Grid
from .meters import HINDSIGHT_HOURS, meter_faults
from .placing import place
from .readings import Readings
from .repair import Fills, Remedy
from .screening import screen
from .versions import NEVER, Versions, runs

# By day and the moment of its arrival: the factor by which a demand left its usual size.
UnitJumps = Mapping[tuple[int, int], float]


@dataclass(frozen=True)
class _Verdicts:
    cells: Integers
    known_at: Integers
    values: Floats  # what the models see
    faults: Codes
    remedies: Codes

    def __getitem__(self, rows: Flags) -> "_Verdicts":
        return _Verdicts(*(getattr(self, part.name)[rows] for part in fields(self)))

    @classmethod
    def join(cls, parts: "list[_Verdicts]") -> "_Verdicts":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class Series:
    received: Versions
    valid: Versions  # less what was set aside; never a filled-in value
    repaired: Versions  # what the models see
    findings: Versions  # each fault with its remedy, as `describe` reads them

    def __init__(
        self, name: str, readings: Readings, market: Market, grid: Grid, beside: UnitJumps
    ) -> None:
        self.role, self._bounds, self.grid = market.role(name), market.bounds(name), grid
        self._metered = isinstance(market.publication(name), Delayed)
        self._beside = beside if self.role in POWER - DEMANDS else {}
        self.unit_jumps: dict[tuple[int, int], float] = {}
        self.placed = place(name, readings, market, grid)
        self.received = self.placed.versions

        # A value that came after later ones must not bear on their verdicts: it is a revision.
        first_at = self.received.first_at[:-1]
        self._in_turn = (first_at == np.minimum.accumulate(first_at[::-1])[::-1]) & (
            first_at < NEVER
        )
        self._first = np.where(self._in_turn, self.received.first[:-1], np.nan)
        self._arrived = np.where(self._in_turn, first_at, self.placed.due)
        self._all_in = np.maximum.accumulate(self._arrived)
        self._day_in = np.maximum.reduceat(self._arrived, np.append(0, grid.day_ends[:-1]))

        days, rows = self._first[grid.by_day], np.arange(len(grid.by_day))
        confirmed = self.placed.confirmed[grid.by_day]
        beside_days = self._factors_beside(rows, self._day_in)
        self._screening = screen(days, confirmed, self.role, self._bounds, beside_days)
        self._note_unit_jumps(days, self._screening.faults, rows, self._day_in)
        self._store(list(self._rounds()), self._revisions())
        self.known_from = int(first_at.min())

    def _rounds(self) -> Iterator[_Verdicts]:
        """The first versions' verdicts."""
        grid, screening = self.grid, self._screening
        gaps = np.isnan(self._first) * np.int8(Fault.GAP)
        of_day = combined(gaps, grid.by_interval(screening.faults))
        by_value = value_faults(self._first[grid.by_day], screening.usual, self.role, self._bounds)
        # After a day in another unit, the next is not trusted until it is all in.
        unit_day = np.append(False, (screening.faults == Fault.OTHER_UNIT).any(1)[:-1])
        suspect = unit_day[grid.day] * np.int8(Fault.OTHER_UNIT)
        at_once = self._unless_confirmed(combined(gaps, suspect, grid.by_interval(by_value)))
        past = self._without(of_day)
        day_in = self._day_in[grid.day]
        if not self._metered:
            yield self._round(at_once, self._arrived, past)
            yield self._round(of_day, day_in, past)
            return
        meter = meter_faults(
            self._without(at_once), self.placed.fresh, screening.usual, self.role, grid
        )
        provisional, in_hindsight = map(self._unless_confirmed, meter)
        past = self._without(combined(of_day, provisional))
        yield self._round(combined(at_once, provisional), self._arrived, past)
        yield self._round(combined(of_day, provisional), day_in, past)
        # A repair reads the same time tomorrow, up to 25 hours on, judged in its own hindsight.
        reach = (25 + HINDSIGHT_HOURS) * grid.per_hour
        settled = np.append(self._all_in[reach:], np.full(reach, self._all_in[-1]))
        tomorrow = self._without(combined(at_once, in_hindsight))
        yield self._round(combined(of_day, in_hindsight), settled, past, tomorrow)

    def _round(
        self, faults: Codes, known_at: Integers, past: Floats, later: Floats | None = None
    ) -> _Verdicts:
        valid, grid = self._without(faults), self.grid
        found = [_Verdicts(np.arange(len(valid)), known_at, valid, faults, np.zeros_like(faults))]
        fills: list[Fills] = []
        if self.role in repair.FILLED:
            if later is None and self._metered:
                fills.append(repair.carried_on(valid, past, self.role, grid))
            if later is not None and self.role in DEMANDS:
                fills.append(repair.from_adjacent_days(later, grid))
            fills.append(repair.bridged(valid, past, self.role, grid))
        all_known = np.maximum.accumulate(known_at)
        for each in fills:
            filled = _Verdicts(
                each.cells,
                all_known[each.last_read],
                each.values,
                faults[each.cells],
                each.remedies,
            )
            found.append(filled[(filled.faults != Fault.NONE) & ~np.isnan(filled.values)])
        return _Verdicts.join(found)

    def _revisions(self) -> _Verdicts:
        """Each day is judged again, as it stood whenever one of its values was revised."""
        grid, received = self.grid, self.received
        later = received.known_at > received.first_at[received.cells]
        later |= ~self._in_turn[received.cells]
        pairs = np.column_stack([grid.day[received.cells[later]], received.known_at[later]])
        pairs = pairs[np.diff(pairs, axis=0, prepend=[[-1, -1]]).any(1)]
        rows, moments = np.unique(pairs, axis=0).T
        stood = received.at(grid.by_day[rows], moments[:, None])
        beside = self._factors_beside(rows, moments)
        faults = day_faults(stood, self._screening.usual[rows], self.role, self._bounds, beside)
        self._note_unit_jumps(stood, faults, rows, moments)

        lengths = np.diff(grid.day_ends, prepend=0)[rows]
        owners, cells = runs(grid.day_ends[rows] - lengths, lengths)
        known_at = moments[owners]
        values = received.at(cells, known_at)
        found = faults[owners, grid.slot[cells]] * ~self.placed.confirmed[cells]
        # A value that a revision repeats keeps its verdict, unless it fell with its day.
        fell = grid.by_interval(self._screening.faults)[cells] != Fault.NONE
        changed = values != received.at(cells, known_at - 1)
        verdicts = _Verdicts(cells, known_at, values, found, np.zeros_like(found))
        return verdicts[(changed | fell) & ~np.isnan(values)]

    def _store(self, rounds: list[_Verdicts], revisions: _Verdicts) -> None:
        size = len(self._first)
        accepted = revisions[revisions.faults == Fault.NONE]
        refused = revisions[revisions.faults != Fault.NONE]  # the earlier version stands
        # No verdict counts once that of a later round, or a revision, has come.
        until, standing = np.full(size, NEVER), accepted
        np.minimum.at(until, accepted.cells, accepted.known_at)
        for verdicts in reversed(rounds):
            standing = _Verdicts.join(
                [verdicts[verdicts.known_at < until[verdicts.cells]], standing]
            )
            until = np.minimum(until, verdicts.known_at[:size])

        def versions(rows: _Verdicts, values: Floats) -> Versions:
            return Versions(size, rows.cells, rows.known_at, values)

        self.valid = versions(
            standing, np.where(standing.faults == Fault.NONE, standing.values, np.nan)
        )
        changes: list[_Verdicts] = []
        for first, settled in self._screening.new_levels:
            changes += self._new_level(first, settled)
            overtaken = self.grid.day[standing.cells] <= settled
            standing = standing[~overtaken | (standing.known_at < self._day_in[settled])]
        seen = _Verdicts.join([standing, *changes])
        self.repaired = versions(seen, seen.values)
        kept = ~np.isnan(self.repaired.at(refused.cells, refused.known_at))
        refused.remedies[kept] = Remedy.EARLIER_VERSION
        told = _Verdicts.join([standing, refused, *changes[1::2]])
        unfilled_gap = (told.faults == Fault.GAP) & np.isnan(told.values)
        codes = told.faults * float(len(Remedy)) + told.remedies
        self.findings = versions(
            told, np.where((told.faults == Fault.NONE) | unfilled_gap, np.nan, codes)
        )

    def _new_level(self, first: int, settled: int) -> tuple[_Verdicts, _Verdicts]:
        """From when it is accepted the models see the new level's days, and none before them."""
        grid = self.grid
        before, during = (
            np.flatnonzero(rows)
            for rows in (grid.day < first, (first <= grid.day) & (grid.day <= settled))
        )
        moment = self._day_in[settled]

        def from_then(cells: Integers, values: Floats) -> _Verdicts:
            none = np.zeros(len(cells), np.int8)
            return _Verdicts(cells, np.full(len(cells), moment), values, none, none)

        hidden = from_then(before, np.full(len(before), np.nan))
        return hidden, from_then(during, self._first[during])

    def _without(self, faults: Codes) -> Floats:
        return np.where(faults == Fault.NONE, self._first, np.nan)

    def _unless_confirmed(self, faults: Codes) -> Codes:
        return faults * ~self.placed.confirmed

    def _factors_beside(self, rows: Integers, moments: Integers) -> Floats:
        keys = zip(rows.tolist(), moments.tolist(), strict=True)
        return np.array([self._beside.get(key, 1.0) for key in keys])

    def _note_unit_jumps(
        self, days: Floats, faults: Codes, rows: Integers, moments: Integers
    ) -> None:
        jumped = (faults == Fault.OTHER_UNIT).any(1)
        factors = sizes(days[jumped]) / self._screening.usual.size[rows[jumped]]
        keys = zip(rows[jumped].tolist(), moments[jumped].tolist(), strict=True)
        self.unit_jumps |= dict(zip(keys, factors.tolist(), strict=True))


def describe(finding: float) -> tuple[Fault, Remedy]:
    fault, remedy = divmod(int(finding), len(Remedy))
    return Fault(fault), Remedy(remedy)
