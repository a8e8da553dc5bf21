"""One order along θ by the finite theory: dW/dωdΩ integrated from the harmonic number n − ½ to n + ½."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spgui.model.arrays import Flags, Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.model.gratings import GrooveList, PeriodicGrating
from spgui.model.setup import Setup
from spgui.physics import budget, bunches, endless, finite, kinematics
from spgui.physics.band.depth_stack import StackFan, StackSolutions
from spgui.physics.band.fans import Views, fans_of
from spgui.physics.band.integral import BandIntegral, Sums
from spgui.physics.band.long_line import LongLine
from spgui.physics.theories import finite_long, finite_map, finite_material, finite_sums, hardware
from spgui.physics.theories.estimate import Caveat, Estimate
from spgui.physics.theories.interface import Context
from spgui.physics.theories.line import Line, LineRequest
from spgui.solvers.finite.methods import INTEGRAL, MODAL, Method, ModalLine

_FEWEST, _MOST = 9, 400  # first points of a curve at φ = 0
_OWN_SOLVES = 31  # the same where each angle needs solves of its own
_REFINEMENTS = 2
_ROUGHER_ROUNDS = 2  # of an integral; they are no better than its sketch
_GLANCE_TOLERANCE = 0.05
_BUDGET_AIM = 0.05
_BUDGET_POINTS = 41
_STRONG_LOSS = Caveat(
    "loss", "The loss is a large share in places. It is of first order, so a sharp resonance is shown too strong."
)


class FiniteLine(Line):
    """The line-integrated yield, in the units of the endless theory's."""

    def __init__(self, setup: Setup, request: LineRequest, context: Context, method: Method | None = None) -> None:
        finite_sums.require_integrable(setup.grating)
        super().__init__(setup, request, context.accuracy, finite_sums.SHORTEST, "the finite theory")
        self.context, self.solutions, self._method = context, context.solutions(setup), method

    @property
    def shares_solves(self) -> bool:
        return finite_sums.shares_solves(self.setup)

    def _views(self, theta: Reals, phi: Reals) -> Views:
        first_order = 2 * np.pi / kinematics.wavelength_ratio(self.setup.beam, theta, 1)
        band = first_order * (self.order - 0.5), first_order * (self.order + 0.5)
        return Views.toward(self.setup.beam, theta, phi, self.side, *band)

    def _integral(
        self,
        solved: Setup,
        views: Views,
        aim: float,
        beside: Reals,
        lines: tuple[float, float] = (0, 0),
        *,
        by_ends: bool = False,
    ) -> BandIntegral:
        """Each direction's energy per solid angle from a design's grating, with this design's weights.

        `by_ends` takes only a long grating's ends as the sources of what lies outside the core of the line.
        """
        integrand = finite_sums.integrand(solved, [self.weight], views.k_high.max(), coherent=self.measure.coherent)
        integrand = replace(
            integrand, lines=lines, long_line=LongLine(self.order, integrand.extent) if by_ends else None
        )
        fans = fans_of(self.setup.beam, views[np.flatnonzero(views.k_high > views.k_low)])
        solutions = self.context.solutions(solved, ModalLine(self.order) if by_ends else self._method)
        return BandIntegral(solutions, fans, integrand, beside, aim)

    def _dense(self, views: Views) -> tuple[float, float]:
        """The range of k that the lines of a curve fill."""
        lines = (views.k_low + views.k_high) / 2
        return (lines.min(), lines.max()) if self.shares_solves and len(lines) >= _FEWEST else (0, 0)

    def _whole(self, theta: Reals, phi: Reals, *, by_ends: bool = False) -> BandIntegral:
        views = self._views(theta, phi)
        aim, nothing = self.context.aim, np.zeros(len(theta))
        return self._integral(self.setup, views, aim, nothing, self._dense(views), by_ends=by_ends)

    @property
    def _long_grating(self) -> PeriodicGrating | None:
        grating = self.solutions.grating
        return grating if not self._method and finite_long.is_long(grating) else None

    def _sums(self, theta: Reals, phi: Reals) -> Sums:
        if not (grating := self._long_grating):
            return self._whole(theta, phi).result()

        def integrate(cells: int, views: Views, aim: float, beside: Reals, by_ends: bool) -> Sums:
            solved = self.setup.changing("grating", length=cells * grating.period)
            return self._integral(solved, views, aim, beside, by_ends=by_ends).result()

        views = self._views(theta, phi)
        return finite_long.LongBands(grating, self.setup.beam, self.order, views, integrate, self.context).sums()

    def _sum_rounds(self, theta: Reals, phi: Reals) -> Iterator[Sums]:
        """Ever better sums. Those of a long grating come in parts, so the first rounds of the whole precede them."""
        if not self._long_grating:
            yield from self._whole(theta, phi).rounds()
            return
        if self.context.preview:
            early = itertools.islice(self._whole(theta, phi, by_ends=True).rounds(), _ROUGHER_ROUNDS)
            yield from (sums for sums in early if not sums.final)
        yield self._sums(theta, phi)

    def assessed(self, theta: Reals, phi: Reals, sums: Sums) -> Estimate:
        """The estimate from the integral's sums."""
        setup, grating = self.setup, self.setup.grating
        length_share = grating.cells * grating.period / (grating.length or 1)
        unit = endless.line_energy(grating, setup.beam, np.maximum(theta, 1e-9), phi, self.order) * length_share
        parts = sums.parts if self.measure.weight else sums.parts / unit[:, None]
        factor = parts.sum(axis=1) / (self.measure.scale(setup, theta, phi, self.order) + 1e-300)
        scales = self.scales(theta, phi, np.minimum(factor, 1e100))
        doubts = finite_material.doubts(setup, scales.component, sums.method, sums.dwell)
        solved = sums.error, sums.error <= self.context.tolerated
        estimate = self.judged(scales, parts, solved, finite_sums.name(grating, sums.method), doubts)
        estimate = finite_material.marked(estimate, grating, doubts, self.accuracy)
        return estimate if sums.final else estimate.as_provisional()

    def at(self, theta: Reals, phi: Reals | None = None) -> Estimate:
        phi = self.azimuths(theta, phi)
        return self.assessed(theta, phi, self._sums(theta, phi))

    def at_depths(self, theta: float, depths: Reals) -> tuple[Sums, Flags]:
        """The sums of a perfect lamellar grating's variants with these depths, of which none is below its own.

        The flags tell which are done. The others need a finer level, and so an integral of their own.
        """
        grating, view = self.setup.grating, self._views(np.array([theta]), self.azimuths(np.array([theta]), None))
        deepest = self.setup.changing("grating", depth=float(depths.max()))
        integrand = finite_sums.integrand(deepest, [self.weight], view.k_high.max(), coherent=self.measure.coherent)
        solutions = StackSolutions(grating, depths / grating.period, self.setup.beam, self.context.mapper)
        fan = StackFan(self.setup.beam, view, len(depths))
        return BandIntegral(solutions, [fan], integrand, np.zeros(len(depths)), self.context.aim).at_first_level()

    def glance(self, theta: Reals, phi: Reals | None = None) -> Estimate:
        """The height of the line times its width."""
        grating, beam, phi = self.solutions.grating, self.setup.beam, self.azimuths(theta, phi)
        k = 2 * np.pi / kinematics.wavelength_ratio(beam, theta, self.order)
        fields, _ = finite.amplitudes(
            grating, self.solutions.beam, k, theta, phi, _GLANCE_TOLERANCE, self.context.mapper
        )
        width = k * LIGHT_SPEED / (grating.period * self.order * grating.cells)
        parts = abs(fields[:, self.side]) ** 2 * (width * self.weight(k, theta, phi))[:, None]
        method = finite.method_names(grating, k, _GLANCE_TOLERANCE)
        return self.assessed(theta, phi, Sums(parts, np.ones(len(k)), np.zeros(len(k)), False, method))

    def rounds(self) -> Iterator[Estimate]:
        """Points are added where the curve leaves the chord between their neighbours."""
        theta = self._first_angles()
        phi = self.azimuths(theta, None)
        if sketched := self.context.preview and self._worth_sketching:
            yield self.assessed(theta, phi, self._whole(theta, phi).sketch())
        for number, sums in enumerate(self._sum_rounds(theta, phi)):
            if sums.final or (self.context.preview and number >= sketched * _ROUGHER_ROUNDS):
                samples = self.assessed(theta, phi, sums)
                yield samples.as_provisional()
        for _ in range(_REFINEMENTS if self.shares_solves else 1):
            if not (theta := self._bent(samples)).size:
                break
            samples = samples.merged(self.at(theta))
            yield samples.as_provisional()
        yield samples

    @property
    def _worth_sketching(self) -> bool:
        """Slots have the sharpest resonances. Any other floor would need a further mesh, which holds up a drag."""
        return bool(self.setup.grating.slot()) and finite_sums.is_prompt(self.setup)

    def _first_angles(self) -> Reals:
        """A point for each width of the line, which is the curve's finest scale. Toward the beam they crowd."""
        beam, detail = self.setup.beam, self.request.detail
        shortest, longest = kinematics.wavelength_ratio(beam, np.array([self.low, self.high]), 1)
        widths = self.order * self.setup.grating.cells * math.log(longest / shortest)
        most = _MOST if self.shares_solves else _OWN_SOLVES
        count = int(np.clip(detail * (widths + 60 * (self.high - self.low)), _FEWEST, most))
        fine = np.linspace(self.low, self.high, 2000)
        cells = self.order * self.setup.grating.cells
        progress = cells * np.log(kinematics.wavelength_ratio(beam, fine, 1)) + 60 * fine
        theta = np.interp(np.linspace(progress[0], progress[-1], count), progress, fine)
        if self.shares_solves and self.measure.coherent and self.setup.bunch.shape == "train":
            return np.union1d(theta, self._train_angles().clip(self.low, self.high))
        return theta

    def _train_angles(self) -> Reals:
        """A train's line is seen over the angular width of the grating's, or its own if that is wider."""
        setup = self.setup
        highest, lowest = LIGHT_SPEED / self.wavelength(np.array([self.low, self.high]))
        lines = bunches.harmonics(setup.bunch, lowest, highest)[:40, None]
        width = np.maximum(lines / (self.order * setup.grating.cells), 1 / (setup.bunch.count * setup.bunch.spacing))
        frequencies = (lines + width * np.linspace(-3, 3, 37)).clip(lowest, highest).ravel()
        return kinematics.line_angle(setup.beam, LIGHT_SPEED / (frequencies * setup.grating.period), self.order)

    def _bent(self, samples: Estimate) -> Reals:
        """The thirds of the steps beside the points that are furthest off the chord. Lines show a quarter of that."""
        theta, value = samples.points, samples.value
        share = (theta[1:-1] - theta[:-2]) / (theta[2:] - theta[:-2])
        bend = abs(value[1:-1] - value[:-2] * (1 - share) - value[2:] * share) / (value[1:-1] + 1e-300)
        worst = np.argsort(-bend)[: (_MOST if self.shares_solves else _OWN_SOLVES) // 6]
        worst = worst[bend[worst] > 3 * self.context.aim / min(self.request.detail, 1)]
        steps = np.union1d(worst, worst + 1).astype(int)
        return np.unique(theta[steps] + np.outer([1 / 3, 2 / 3], theta[steps + 1] - theta[steps]))

    def map(self, theta: Reals, phi: Reals, *, rough: bool = False) -> Iterator[Estimate]:
        if not rough:
            for sums in finite_map.interpolated(self.setup.beam, theta, phi, self._sums, self.context.aim):
                yield self.assessed(theta, phi, sums)

    def second_opinion(self, estimate: Estimate) -> tuple[str, Estimate] | None:
        """What the modal method solves, the integral method solves too."""
        if isinstance(self.setup.grating, GrooveList) or self.solutions.method(1, 0) != MODAL:
            return None
        with_loss = [mask for model, mask in estimate.models.items() if finite_material.is_solved(model)]
        compared = (estimate.points >= self.low) & ~np.any(with_loss, axis=0)
        if not compared.any():
            return None
        line = FiniteLine(self.setup, self.request, self.context, INTEGRAL)
        return INTEGRAL.name, line.at(estimate.points[compared])


class FiniteBudget(FiniteLine):
    """Its parts are the shares of the beam's loss at the centre of the line, per period."""

    def at(self, theta: Reals, phi: Reals | None = None) -> Estimate:
        setup, grating, phi = self.setup, hardware.periodic(self.setup), self.azimuths(theta, phi)
        directions = zip(theta.tolist(), phi.tolist(), strict=True)
        tasks = [(grating, setup.beam.bare(), *direction, self.order) for direction in directions]
        found = self.context.mapper(budget.finite_shares, tasks)
        shares, error, first_order = map(np.array, zip(*found, strict=True))
        parts = shares * self.measure.scale(setup, theta, phi, self.order)[:, None]
        body, title = finite_sums.name(setup.grating, "").split(",")[0], grating.material.title
        name = f"{body}, " + (f"a perfect conductor's currents in {title}" if first_order.all() else title)
        estimate = self.judged(self.scales(theta, phi, shares[:, 0]), parts, (error, error <= _BUDGET_AIM), name, {})
        return estimate.noting([_STRONG_LOSS], first_order & (shares[:, 1] > 0.2 * shares[:, 0]))

    def rounds(self) -> Iterator[Estimate]:
        """Each point is a solve of its own, so the curve has few."""
        theta = np.linspace(self.low, self.high, _BUDGET_POINTS)
        early = self.at(theta[::4])
        yield early.as_provisional()
        yield early.merged(self.at(np.delete(theta, np.s_[::4])))
