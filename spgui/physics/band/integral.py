"""The adaptive integral of a finite grating's dW/dωdΩ over the band of each of many views.

Intervals of κ are halved where their errors are largest. The nodes of all fans lie on one lattice, so they share
their matrices, and a later integral over the same grating finds most of its solves done.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from spgui.model.arrays import Complexes, Flags, Integers, Reals
from spgui.physics.band import cost, pieces
from spgui.physics.band.fans import Fan, Fields, solves_at
from spgui.physics.band.panels import Integrand, Intervals, nodes_of
from spgui.physics.band.pieces import Pieces
from spgui.physics.band.solutions import Solutions
from spgui.solvers.problem import TooLarge

LEAST_KAPPA = 2.0**-17
_FINEST = 2.0**-36  # relative width of an interval
_MOST_PIECES = 4000  # in one fan, besides four for each period
_LEFT_OVER = 0.8  # of the allowed error: what the pieces that are not halved may add up to
_FAINT = 1e-3  # pieces whose bound is below this share of the largest wait until they are seen to matter
_NEIGHBOURHOODS = 1024  # in an octave
# The width in κ of the pieces among a spectrum's lines, unless that makes more than about so many.
_FIRST_PIECES = 1.7, 20  # of the integral, whose last are far narrower
_SKETCH_PIECES = 0.5, 48  # these give a curve within 25 %
_FURTHER_LEVELS = 2


@dataclass(frozen=True)
class Rays:
    """The terms of the integral, each for one electron at z = 0 and without the weights."""

    view: Integers  # (n,)
    k: Reals  # (n,) per period
    parts: Reals  # (polarisation, n) in joules

    @property
    def energy(self) -> Reals:
        """Of both polarisations."""
        return self.parts[0] + self.parts[1]


@dataclass(frozen=True)
class Sums:
    """The state of an integral, with one entry for each target."""

    parts: Reals  # (targets, polarisation) with the first weight
    error: Reals  # relative; the largest among the weights
    dwell: Reals  # the mean of |dF/dκ| / |F|: how far, in periods, light travels while it is stored
    final: bool
    method: str = ""  # the name of the solver's

    @classmethod
    def unknown(cls, targets: int) -> "Sums":
        """With nothing in it."""
        return cls(np.zeros((targets, 2)), np.full(targets, np.inf), np.zeros(targets), False)

    def __getitem__(self, rows: list[int]) -> "Sums":
        return replace(self, parts=self.parts[rows], error=self.error[rows], dwell=self.dwell[rows])

    def replaced(self, rows: Flags, others: "Sums") -> "Sums":
        """With others in place of some."""
        parts, error, dwell = self.parts.copy(), self.error.copy(), self.dwell.copy()
        parts[rows], error[rows], dwell[rows] = others.parts, others.error, others.dwell
        return replace(others, parts=parts, error=error, dwell=dwell)


class BandIntegral:
    """The sums of `fans` into a number of targets, each to the relative error `aim`.

    `beside` has for each target the energy that its sum will be added to. Errors are relative to both together.
    """

    def __init__(self, solutions: Solutions, fans: list[Fan], integrand: Integrand, beside: Reals, aim: float) -> None:
        self._solutions, self._fans, self._beside, self._aim = solutions, fans, beside, aim
        self._shape = len(integrand.weights), len(beside)
        self._level = max(1, math.ceil(-math.log10(aim) - 1.3)) if not beside.any() else 1
        self._integrand = replace(integrand, fineness=1.3 ** (self._level - 1))
        self._highest = max((float(fan.views.k_high.max()) * fan.in_plane for fan in fans), default=0)
        self._fields: dict[Fan, Fields] = {}
        self._pieces: dict[Fan, Pieces] = {}
        self.couples = solutions.method(self._level, self._highest).couples  # whether its fields have their drives
        self._seconds = 0.0

    def rounds(self) -> Iterator[Sums]:
        """Ever better sums. The last has the solver's own error in it, and is `final`."""
        before: Reals | None = None
        for remaining in range(_FURTHER_LEVELS, -1, -1):
            for error in self._refinements():
                yield self._sums(error, final=False)
            value = self._totals()[0]
            try:
                slack = self._solver_error(value[0], before)
            except TooLarge:
                slack, remaining = np.full(len(error), 10.0 ** -(self._level + 1)), 0  # that of the level before
            if not (remaining and (slack > self._aim / 2).any()):
                break
            before, self._level = value[0], self._level + 1
        yield self._sums(np.linalg.norm([error, slack, self._left_out(value[0])], axis=0), final=True)

    def sketch(self) -> Sums:
        """A first look: close but rough solves among the lines, with no guard against what hides between them."""
        covers = {fan: self._cut_among_lines(fan, cover) for fan, cover in self._covers().items()}
        self._fetch({fan: (own.nodes, own.design) for fan, own in covers.items()}, level=0)
        fields = self._fields_at(0)
        self._pieces = {fan: pieces.integrated(fields[fan], self._integrand, own)[0] for fan, own in covers.items()}
        return self._sums(_relative(*self._totals()[:2]), final=False)

    def result(self) -> Sums:
        """The last of the rounds."""
        *_, last = self.rounds()
        return last

    def at_first_level(self) -> tuple[Sums, Flags]:
        """The sums without a turn to a finer level, and the targets for which they are the `result`."""
        *_, error = self._refinements()
        slack = self._solver_error(self._totals()[0][0], None)
        return self._sums(np.hypot(error, slack), final=True), slack <= self._aim / 2

    def rays(self) -> Rays:
        """The terms of the present sums."""
        views, k, energy = [np.empty(0, int)], [np.empty(0)], [np.empty((2, 0))]
        for fan, own in self._pieces.items():
            for panels, joules in pieces.terms_of(self._fields[fan], self._integrand, own[own.solved]):
                views.append(np.tile(fan.numbers[panels.view], len(panels.k)))
                k.append(panels.k.ravel())
                energy.append(np.zeros((2, panels.k.size)))
                energy[-1][fan.polarisations] = joules.reshape(len(joules), -1)
        return Rays(np.concatenate(views), np.concatenate(k), np.hstack(energy))

    def far_fields(self, fans: list[Fan], k: Reals) -> list[Complexes]:
        """Those (polarisation, views, k) of any fans, from solves as close as the integral's nearest fan has them."""
        known, heights, nodes = list(self._pieces.values()), abs(np.array([each.y for each in self._pieces])), {}
        for fan in fans:
            own = known[int(abs(heights - abs(fan.y)).argmin())]
            own = own[np.argsort(own.low)]
            chosen = (np.searchsorted(own.low, k * fan.in_plane) - 1).clip(0)
            low, high = own.low[chosen], own.high[chosen]
            # Its band may lie beyond that fan's pieces, which are then carried on in equal ratios.
            shift = (high / low) ** np.floor(np.log(k * fan.in_plane / low) / np.log(high / low))
            nodes[fan] = nodes_of(low * shift, high * shift)
        self._fetch({fan: (own, 0) for fan, own in nodes.items()}, self._level)
        method = self._solutions.method(self._level, self._highest)
        return [pieces.interpolated(Fields(fan, self._solutions, method, self._level), nodes[fan], k) for fan in fans]

    def _sums(self, error: Reals, *, final: bool) -> Sums:
        parts, stored = np.zeros((len(error), 2)), np.zeros(len(error))
        for fan, own in self._pieces.items():
            parts[fan.targets] += own.parts.sum(axis=0).T
            stored[fan.targets] += own.dwell.sum(axis=0)
        method = self._solutions.method(self._level, self._highest).name
        return Sums(parts, error, stored / (parts.sum(axis=1) + 1e-300), final, method)

    def _fields_at(self, level: int) -> dict[Fan, Fields]:
        method = self._solutions.method(level, self._highest)
        return {fan: Fields(fan, self._solutions, method, level) for fan in self._fans}

    def _fetch(self, wanted: Mapping[Fan, tuple[Reals, Integers | int]], level: int) -> None:
        """Solve each fan at some κ, with their designs."""
        places = ((fan.y, *solve) for fan, own in wanted.items() for solve in solves_at(*own))
        self._solutions.fetch(places, self._solutions.method(level, self._highest), level)

    def _refinements(self) -> Iterator[Reals]:
        """The relative errors (targets,) of ever finer sums at the present level, until these meet the aim."""
        self._fields = self._fields_at(self._level)
        self._pieces = {fan: pieces.bounded(fan, self._integrand, cover) for fan, cover in self._covers().items()}
        chosen = self._exceeding(np.maximum(_FAINT * self._totals()[2], _FAINT * self._aim * self._beside))
        while True:
            self._advance(chosen)
            value, error, largest = self._totals()
            yield _relative(value, error)
            allowed = 0.9 * self._aim * value  # the rest is for the solver
            threshold = np.minimum(self._threshold(_LEFT_OVER * allowed), 0.9 * largest)
            if not (chosen := self._exceeding(np.where(error > allowed, threshold, np.inf))):
                return

    def _covers(self) -> dict[Fan, Intervals]:
        return {fan: cover for fan in self._fans if (cover := self._cover(fan)).low.size}

    def _cover(self, fan: Fan) -> Intervals:
        """The first pieces: half octaves, cut further where they are wide or the bands narrow."""
        low = max(float(fan.views.k_low.min()) * fan.in_plane, LEAST_KAPPA)
        high = max(float(fan.views.k_high.max()) * fan.in_plane, low)
        octaves = 2.0 ** np.arange(math.floor(math.log2(low)), math.ceil(math.log2(high)))
        designs = np.arange(fan.designs).repeat(len(octaves))
        octaves = np.tile(octaves, fan.designs)
        cover, _ = pieces.halves_of(fan, Intervals(octaves, 2 * octaves, designs))
        while True:
            halves, parents = pieces.halves_of(fan, cover)
            half_unused = np.bincount(parents, minlength=len(cover.low)) == 1
            cut = half_unused & ((cover.high - cover.low) * self._integrand.extent > 1)
            cut |= self._wide_among_lines(fan, cover, *_FIRST_PIECES)
            if not cut.any():
                return cover
            cover = cover[~cut].followed_by(halves[cut[parents]])

    def _cut_among_lines(self, fan: Fan, cover: Intervals) -> Intervals:
        while (cut := self._wide_among_lines(fan, cover, *_SKETCH_PIECES)).any():
            cover = cover[~cut].followed_by(pieces.halves_of(fan, cover[cut])[0])
        return cover

    def _wide_among_lines(self, fan: Fan, cover: Intervals, width: float, count: int) -> Flags:
        """Which pieces there are wider than `width`, and than a `count`-th of the lines' range."""
        first_line, last_line = np.array(self._integrand.lines) * fan.in_plane
        widest = max(width, (last_line - first_line) / count)
        return (cover.high > first_line) & (cover.low < last_line) & (cover.high - cover.low > widest)

    def _advance(self, chosen: dict[Fan, Flags]) -> None:
        """Halve the chosen pieces. One that is new is solved first, so that its halves have a parent to check with."""
        taken, kappas = {fan: self._pieces[fan][wanted] for fan, wanted in chosen.items()}, {}
        if self.couples:
            self._afford({fan: own[~own.solved] for fan, own in taken.items()})
        for fan, own in taken.items():
            both = Intervals(own.low, own.high, own.design).followed_by(pieces.halves_of(fan, own)[0])
            kappas[fan] = both.nodes, both.design
        self._fetch(kappas, self._level)
        for fan, parents in taken.items():
            fields, new = self._fields[fan], ~parents.solved
            fields.numbers(*kappas[fan])
            if new.any():
                solved, _ = pieces.integrated(fields, self._integrand, parents[new])
                parents = parents[~new].followed_by(solved)
            halves = pieces.halved(fields, self._integrand, parents)
            self._pieces[fan] = self._pieces[fan][~chosen[fan]].followed_by(halves)

    def _afford(self, new: dict[Fan, Pieces]) -> None:
        grating, method = self._solutions.grating, self._solutions.method(self._level, self._highest)
        for fan, own in new.items():
            self._seconds += cost.seconds(grating, method, self._integrand.extent, fan.y, own.low, own.high)
        cost.require_affordable(grating, self._seconds)

    def _totals(self) -> tuple[Reals, Reals, Reals]:
        """The sums with what is beside them, their errors, and the largest error of a piece: (W, targets)."""
        value, largest = np.zeros(self._shape) + self._beside, np.zeros(self._shape)
        for fan, own in self._pieces.items():
            value[:, fan.targets] += own.sums.sum(axis=0)
            largest[:, fan.targets] = np.maximum(largest[:, fan.targets], own.errors.max(axis=0))
        return value, self._error_up_to(largest), largest

    def _error_up_to(self, cap: Reals) -> Reals:
        """The errors (W, targets) if no piece had more than `cap`. With unrelated signs, they add in quadrature."""
        squares, scale = np.zeros(self._shape), np.maximum(cap, 1e-300)
        for fan, own in self._pieces.items():
            squares[:, fan.targets] += (np.minimum(own.errors / scale[:, fan.targets], 1) ** 2).sum(axis=0)
        return cap * np.sqrt(squares)

    def _threshold(self, allowed: Reals) -> Reals:
        """The errors (W, targets) above which pieces have to be halved, for the sums to be within `allowed`."""
        threshold = allowed
        for _ in range(3):
            threshold = threshold * np.minimum(allowed / np.maximum(self._error_up_to(threshold), 1e-300), 1)
        return threshold

    def _exceeding(self, threshold: Reals) -> dict[Fan, Flags]:
        """The pieces with larger errors than the threshold (W, targets), as far as they may be halved."""
        chosen = {}
        for fan, own in self._pieces.items():
            wanted = (own.errors > threshold[:, fan.targets]).any(axis=(1, 2)) & (
                own.high - own.low > _FINEST * own.high
            )
            if wanted.any() and len(wanted) <= fan.designs * (_MOST_PIECES + 4 * self._integrand.extent):
                chosen[fan] = wanted
        return chosen

    def _left_out(self, value: Reals) -> Reals:
        """The relative error of each sum from what the solves of a long grating leave out."""
        errors = np.zeros(len(value))
        for fan, own in self._pieces.items():
            if (line := self._integrand.long_line) and own.solved.any():
                errors[fan.targets] += pieces.left_out(self._fields[fan], self._integrand, line, own[own.solved])
        return errors / (value + 1e-300)

    def _solver_error(self, value: Reals, before: Reals | None) -> Reals:
        """The relative error of each sum that comes from the solver's level.

        One solve in each half octave is repeated at the next level, and so is one on each sharp feature. The next level
        may merely move a sharp resonance, and leave its energy as it is: that shows only once the whole integral has
        also been done at the level before.
        """
        solved = {fan: own[own.solved] for fan, own in self._pieces.items() if own.solved.any()}
        probes = {fan: _probes(own, self._level) for fan, own in solved.items()}
        middles = {fan: (solved[fan].nodes[1, rows], solved[fan].design[rows]) for fan, (rows, _, _) in probes.items()}
        self._fetch(middles, self._level + 1)
        finer, (of_smooth, of_sharp) = self._fields_at(self._level + 1), np.zeros((2, self._shape[1]))
        for fan, own in solved.items():
            rows, group, sharp = probes[fan]
            changes = pieces.level_change(self._fields[fan], finer[fan], self._integrand, own[rows])
            errors = own.sums[:, 0] * np.array([_filled(each) for each in changes])[group]
            of_smooth[fan.targets] += errors[~sharp].sum(axis=0)
            of_sharp[fan.targets] += errors[sharp].sum(axis=0)
        if before is not None:
            of_sharp = np.minimum(of_sharp, abs(value - before) / 3)
        return np.nan_to_num((of_smooth + of_sharp) / (value + 1e-300), nan=np.inf)


def _relative(value: Reals, error: Reals) -> Reals:
    """From sums and their errors (W, targets) to each target's largest relative error."""
    relative = np.divide(error, value, out=np.where(error == 0, 0.0, np.inf), where=value > 0)
    return np.nan_to_num(relative, nan=np.inf, posinf=np.inf).max(axis=0)


def _probes(solved: Pieces, level: int) -> tuple[Integers, Integers, Flags]:
    """One piece of each group, each piece's group, and which pieces are about as narrow as the solver's error.

    Those are grouped by neighbourhood, and the brightest stands for them. The others are grouped by half octave: there
    a wide piece is clear of resonances, and one that reaches many targets speaks for most.
    """
    width = solved.high - solved.low
    sharp = width < 10.0 ** -(level + 3) * solved.high
    place = np.floor(np.log2(solved.low) * np.where(sharp, _NEIGHBOURHOODS, 2) + 1e-9)
    group = np.unique((2 * place + sharp) * (solved.design.max() + 1) + solved.design, return_inverse=True)[1]
    sums = solved.sums[:, 0]
    merit = np.where(sharp, sums.sum(axis=1) / width, width * np.count_nonzero(sums, axis=1))
    order = np.lexsort((-merit, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))], group, sharp


def _filled(values: Reals) -> Reals:
    """With each NaN replaced from its neighbours."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known]) if known.size else np.zeros(len(values))
