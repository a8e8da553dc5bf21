"""What a good conductor's loss changes in a perfect conductor's integral over frequency. Wavenumbers are per period.

The change is wanted only to a share of the whole, so it needs far fewer solves than the integral did, and coarser
ones. They lie at the ends and near the middle of *stretches* of κ, each of which holds some of the integral's pieces.
A stretch is halved where its error is large.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from spgui.model.arrays import Complexes, Reals
from spgui.model.gratings import Grating
from spgui.physics.band import cost, pieces
from spgui.physics.band.fans import Fan, Fields, Views, solves_at
from spgui.physics.band.integral import BandIntegral
from spgui.physics.band.panels import Integrand, Intervals, Pairs, Panels
from spgui.physics.band.pieces import Pieces
from spgui.physics.band.solutions import Solutions
from spgui.solvers.finite.loss_pairs import LOSS_PAIRS
from spgui.solvers.finite.methods import IMPEDANCE

_DAMPED = 0.5  # the share of a piece's light from which its loss is no small change
_MARGIN = 2.0  # on the loss that is expected of a stretch that is not solved
_INHERITED = 0.25  # of a parent's bend, against ripples that a half's three solves happen to miss
_LAST_LEVEL = 2


@dataclass(frozen=True)
class LossRates:
    """The share of its light that each target is expected to lose."""

    in_passing: Reals
    while_stored: Reals  # for each period of `Sums.dwell`


@dataclass(frozen=True)
class _Stretch:
    """Its arrays have an entry for each of the fan's T targets, in joules."""

    fan: Fan
    span: Intervals  # a single one
    within: Pieces  # the perfect conductor's
    error: Reals
    solved: bool = False
    change: Reals | float = 0  # (polarisation, T)
    size: Reals | float = 0  # of the change, with that of the phase
    bend: Reals | float = 0  # the part of the error that comes from interpolating between its solves

    @property
    def octave(self) -> tuple[Fan, int]:
        return self.fan, math.floor(math.log2(self.span.low[0]) + 1e-9)

    def holding(self, span: Intervals) -> Pieces:
        """Those of its pieces that lie in a part of it."""
        middles = (self.within.low + self.within.high) / 2
        return self.within[(middles > span.low) & (middles < span.high)]


class PerfectIntegral(BandIntegral):
    """A perfect conductor's, whose pieces show where the light is, and for how long it is stored."""

    def half_octaves(self) -> Iterator[_Stretch]:
        """Those that have light. Their error is all of it."""
        for fan, own in self._pieces.items():
            own = own[own.solved]
            starts = 2.0 ** np.unique(np.floor(np.log2(own.low) + 1e-9))
            octaves = Intervals(starts, 2 * starts, np.zeros(len(starts), int))
            yield from _halves(_Stretch(fan, octaves, own, own.sums))

    @property
    def integrand(self) -> Integrand:
        """What it has integrated."""
        return self._integrand


def require_affordable(grating: Grating, fans: Sequence[Fan]) -> None:
    """Refuse what would take too long, before anything is solved. It reckons a dozen solves for each half octave."""
    seconds = 0.0
    for fan in fans:
        low, high = fan.views.k_low.min() * fan.in_plane, fan.views.k_high.max() * fan.in_plane
        ends = np.geomspace(low, high, 1 + math.ceil(2 * math.log2(high / low)))
        seconds += cost.seconds(grating, IMPEDANCE, 0, fan.y, ends[:-1], ends[1:])
    cost.require_affordable(grating, seconds)


def _halves(whole: _Stretch) -> Iterator[_Stretch]:
    spans, _ = pieces.halves_of(whole.fan, whole.span)
    for row in range(len(spans.low)):
        span = spans[np.array([row])]
        if (within := whole.holding(span)).low.size:
            yield _Stretch(whole.fan, span, within, within.sums[:, 0].sum(axis=0))


class LossChange:
    """For a finished `perfect` integral with the sums `energy`, each to its `aim`, as a share of what the loss leaves.

    Half octaves with resonances that the loss damps are left out. They are the `resonant` views, which have to be
    integrated by themselves.
    """

    def __init__(self, perfect: PerfectIntegral, energy: Reals, pairs: Solutions, rates: LossRates, aim: Reals) -> None:
        self._integrand, self._energy = perfect.integrand, energy
        self._pairs, self._rates, self._aim = pairs, rates, aim
        self._first: list[_Stretch] = []
        self.resonant: list[Views] = []
        self._left_out = np.zeros((len(energy), 2))
        for stretch in perfect.half_octaves():
            if self._is_resonant(stretch):
                self.resonant.append(_views_within(stretch))
                self._left_out[stretch.fan.targets] += stretch.within.parts.sum(axis=0).T
            else:
                self._first.append(replace(stretch, error=self._expected_loss(stretch)))
        self._fields: dict[tuple[Fan, int], Fields] = {}

    def result(self) -> tuple[Reals, Reals]:
        """The change (targets, polarisation), less the light of the resonant views, and its error; both in joules."""
        for level in range(_LAST_LEVEL + 1):
            stretches = self._refined(level)
            of_level = self._level_error(stretches, level)
            if (of_level <= self._allowed(stretches)).all():
                break
        return self._change(stretches) - self._left_out, np.hypot(self._error(stretches), of_level)

    def _stored_share(self, stretch: _Stretch) -> Reals:
        """What each piece's light is expected to lose while it is stored, (pieces, T)."""
        dwell = stretch.within.dwell / (stretch.within.sums[:, 0] + 1e-300)
        return np.minimum(self._rates.while_stored[stretch.fan.targets] * dwell, 1)

    def _is_resonant(self, stretch: _Stretch) -> bool:
        damped = (stretch.within.sums[:, 0] * (self._stored_share(stretch) > _DAMPED)).sum(axis=0)
        return bool((damped > (self._aim * self._energy)[stretch.fan.targets]).any())

    def _expected_loss(self, stretch: _Stretch) -> Reals:
        share = _MARGIN * (self._rates.in_passing[stretch.fan.targets] + self._stored_share(stretch))
        return (np.minimum(share, 1) * stretch.within.sums[:, 0]).sum(axis=0)

    def _change(self, stretches: Sequence[_Stretch]) -> Reals:
        total = np.zeros((len(self._energy), 2))
        for stretch in stretches:
            total[stretch.fan.targets] += np.transpose(stretch.change)
        return total

    def _error(self, stretches: Sequence[_Stretch]) -> Reals:
        """Those of solved stretches have unrelated signs, and add in quadrature."""
        squares, unsolved = np.zeros((2, len(self._energy)))
        for stretch in stretches:
            if stretch.solved:
                squares[stretch.fan.targets] += stretch.error**2
            else:
                unsolved[stretch.fan.targets] += stretch.error
        return np.sqrt(squares + unsolved**2)

    def _allowed(self, stretches: Sequence[_Stretch]) -> Reals:
        return self._aim * np.maximum(self._energy + self._change(stretches).sum(axis=1), 0.1 * self._energy)

    def _refined(self, level: int) -> list[_Stretch]:
        stretches = self._first
        while True:
            allowed = self._allowed(stretches)
            threshold = np.where(self._error(stretches) > allowed, 0.0, np.inf)
            open_ones = [each for each in stretches if not each.solved or len(each.within.low) > 1]
            for stretch in open_ones:
                targets = stretch.fan.targets
                threshold[targets] = np.maximum(
                    threshold[targets], np.maximum(0.7 * stretch.error, 0.1 * allowed[targets])
                )
            chosen = {id(each): each for each in open_ones if (each.error > threshold[each.fan.targets]).any()}
            if not chosen:
                return stretches
            stretches = [each for each in stretches if id(each) not in chosen] + self._advanced(
                [*chosen.values()], level
            )

    def _advanced(self, chosen: list[_Stretch], level: int) -> list[_Stretch]:
        """Their halves. One that is new is solved too, so that its halves have a parent to check with."""
        families = [(each, list(_halves(each)) if len(each.within.low) > 1 else []) for each in chosen]
        self._fetch([(each.fan, each.span.nodes) for parent, halves in families for each in (parent, *halves)], level)
        advanced = []
        for parent, halves in families:
            parent = parent if parent.solved else self._solved(parent, level)
            for half in (self._solved(each, level) for each in halves):
                light = half.within.sums[:, 0].sum(axis=0) / (parent.within.sums[:, 0].sum(axis=0) + 1e-300)
                inherited = np.maximum(_INHERITED * light * parent.bend - half.bend, 0)
                advanced.append(replace(half, error=half.error + inherited))
            advanced += [parent] * (not halves)
        return advanced

    def _fetch(self, wanted: Sequence[tuple[Fan, Reals]], level: int) -> None:
        places = [(fan.y, *solve) for fan, kappa in wanted for solve in solves_at(kappa, 0)]
        self._pairs.fetch(places, LOSS_PAIRS, level)

    def _at(self, fan: Fan, kappa: Reals, panels: Panels, level: int) -> tuple[Complexes, Complexes]:
        """From the solves at n κ, the perfect conductor's far fields and their change: (polarisation, n, S, P)."""
        if (fan, level) not in self._fields:
            self._fields[fan, level] = Fields(fan, self._pairs, LOSS_PAIRS, level)
        fields = self._fields[fan, level]
        perfect, lossy = fields.at(fields.numbers(kappa).repeat(len(panels.view), axis=1), panels.view, panels.k)
        return perfect, lossy - perfect

    def _solved(self, stretch: _Stretch, level: int) -> _Stretch:
        """With the change from a parabola through its three solves, and with two errors.

        One is half of what a straight line would make of F* δF, which is complex and so does not agree by accident.
        The other is for the resonances that the solves miss: where the perfect conductor's
        parabola departs from a piece's true light, the difference may lose what stored light does.
        """
        fan, nodes, pairs = stretch.fan, stretch.span.nodes, Pairs(stretch.fan, self._integrand, stretch.within)
        change, (light, size, *bend) = np.zeros((2, len(pairs))), np.empty((4, len(pairs)))
        for panels in pairs.panels():
            perfect, added = self._at(fan, nodes, panels, level)
            line, parabola = _interpolation_weights(nodes[:, 0], panels.k * fan.in_plane)
            product, joules = 2 * perfect.conj() * added, panels.weights[0] * panels.measure
            gained = ((product.real + abs(added) ** 2) * parabola).sum(axis=1)
            change[fan.polarisations, panels.pairs] = panels.by_pair(joules * gained)
            light[panels.pairs] = panels.by_pair(joules * (abs(perfect) ** 2 * parabola).sum(axis=(0, 1)))
            product = product.sum(axis=0)
            size[panels.pairs] = panels.by_pair(joules * abs((product * line).sum(axis=0)))
            off_line = panels.by_pair(joules * (product * (parabola - line)).sum(axis=0))
            bend[0][panels.pairs], bend[1][panels.pairs] = off_line.real, off_line.imag
        missed = self._stored_share(stretch) * abs(pairs.by_target(light) - stretch.within.sums[:, 0])
        change, size, *bend = (pairs.by_target(each).sum(axis=0) for each in (change, size, *bend))
        doubt = np.hypot(*bend) / 2
        return replace(stretch, solved=True, error=doubt + missed.sum(axis=0), change=change, size=size, bend=doubt)

    def _level_error(self, stretches: Sequence[_Stretch], level: int) -> Reals:
        """In each octave, one solve is repeated at the next level: that of the stretch with the greatest change."""
        solved = [each for each in stretches if each.solved]
        solved.sort(key=lambda each: float((each.size / self._energy[each.fan.targets]).max()))
        probes = {each.octave: each for each in solved}
        self._fetch([(each.fan, each.span.nodes[1]) for each in probes.values()], level + 1)
        shares = {octave: self._level_change(each, level) for octave, each in probes.items()}
        error = np.zeros(len(self._energy))
        for stretch in solved:
            error[stretch.fan.targets] += shares[stretch.octave] * stretch.size
        return error

    def _level_change(self, stretch: _Stretch, level: int) -> float:
        """The relative change of F* δF from the middle solve, over all targets."""
        fan, sums = stretch.fan, np.zeros(2)
        for panels in Pairs(fan, self._integrand, stretch.span).panels():
            found = (self._at(fan, stretch.span.nodes[1:2], panels, each) for each in (level, level + 1))
            coarse, fine = ((perfect.conj() * added).sum(axis=(0, 1)) for perfect, added in found)
            shares = panels.weights[0] * panels.measure / self._energy[fan.views.target[panels.view]]
            sums += (shares * abs(np.array([fine - coarse, fine]))).sum(axis=(1, 2))
        return float(sums[0] / (sums[1] + 1e-300))


def _interpolation_weights(nodes: Reals, kappa: Reals) -> tuple[Reals, Reals]:
    """Of three solves, (3, *κ.shape): for the line between the outer two, and for the parabola through all."""
    place, middle = ((each - nodes[0]) / (nodes[2] - nodes[0]) for each in (kappa, nodes[1]))
    line, arch = np.array([1 - place, 0 * place, place]), place * (1 - place) / (middle * (1 - middle))
    return line, line + np.multiply.outer([middle - 1, 1, -middle], arch)


def _views_within(stretch: _Stretch) -> Views:
    """Those of its fan, with their bands cut down to it."""
    views, low, high = (
        stretch.fan.views,
        *(each / stretch.fan.in_plane for each in (stretch.span.low, stretch.span.high)),
    )
    views = replace(views, k_low=np.maximum(views.k_low, low), k_high=np.minimum(views.k_high, high))
    return views[np.flatnonzero(views.k_high > views.k_low)]
