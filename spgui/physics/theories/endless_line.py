"""One order along θ by the endless theory, solved in rounds from coarse to fine."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from spgui.model.arrays import Complexes, Flags, Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.model.setup import Setup, Solver
from spgui.physics import budget, bunches, endless, kinematics
from spgui.physics.sampling import Sampler
from spgui.physics.tasks import batches
from spgui.physics.theories import endless_doubts, hardware
from spgui.physics.theories.estimate import Caveat, Estimate
from spgui.physics.theories.interface import Context
from spgui.physics.theories.line import Line, LineRequest
from spgui.physics.theories.line_scales import LineScales
from spgui.solvers.methods import method_for, second_method

_COARSE_SECONDS = 0.012
_COARSE_TOLERANCE = 1e-2
_REACTION_TOLERANCE = 1e-4
_COARSE_KAPPA = 7.5  # up to here the integral method needs only its smallest mesh
_MOST_POINTS = 20_000
_BUDGET_AIM = 0.05  # the surface impedance gives the loss at edges to about a per cent
_TOO_DETAILED = Caveat("detail", "The curve has more detail than was sampled. Narrow the range of θ to see it.")
_TOO_MANY_LOBES = Caveat(
    "lobes", "The form factor has more lobes than were sampled. Narrow the range of θ to see them."
)


class EndlessLine(Line):
    """The endless grating's power per length, times the length."""

    def __init__(self, setup: Setup, request: LineRequest, context: Context) -> None:
        self.grating, self.context = hardware.periodic(setup), context
        self.method = method_for(self.grating, setup.solver.method)
        self.bunch = setup.bunch if request.measure.coherent else None
        super().__init__(setup, request, context.accuracy, self.method.shortest, f"the {self.method.name}")
        self.name, self._caution = endless_doubts.name(self.grating, self.method), self.method.caution(self.grating)
        self.notes += [Caveat("method", self._caution)] if self._caution else []

    def amplitudes(self, theta: Reals, phi: Reals, solver: Solver | None = None) -> tuple[Complexes, Reals]:
        """Those whose squares add up to the radiation factor, shape (P, polarisation), and their errors."""
        solver, mapper = solver or self.setup.solver, self.context.mapper
        beam = self.setup.beam
        mixes = endless.line_mixes(self.grating, beam, theta, phi, self.order, self.bunch)
        found, error = endless.solve_directions(self.grating, beam, solver, theta, phi, self.order, mapper, mixes)
        return found[:, self.side], error[:, self.side]

    def assessed(
        self, scales: LineScales, factors: Reals, solved: tuple[Reals, Flags], slope: endless_doubts.Slope
    ) -> Estimate:
        """The estimate whose parts have these radiation factors (P, ·)."""
        parts = factors * self.scale(scales.theta, scales.phi)[:, None]
        doubts = endless_doubts.line_doubts(scales, slope, functools.partial(self._reaction, scales), self.accuracy)
        return self.judged(scales, parts, (solved[0], solved[1] & (not self._caution)), self.name, doubts)

    def neighbours(self, scales: LineScales, rows: Flags) -> Reals:
        """The θ one width of the real line away from some of the points."""
        return endless_doubts.neighbours(scales, rows)

    def _reaction(self, scales: LineScales, rows: Flags) -> Reals:
        """A good conductor is taken as a perfect one, whose resonances last the longest."""
        grating, beam = self.grating.bare().perfect(), self.setup.beam.bare()
        angles = scales.theta[rows], self.neighbours(scales, rows), scales.phi[rows]
        cost = 2 * method_for(grating, "auto").cost(grating, scales.component.k[rows])
        tasks = [
            (grating, beam, *(each[some] for each in angles), self.order, _REACTION_TOLERANCE) for some in batches(cost)
        ]
        return np.concatenate(list(self.context.mapper(endless.reaction_change, tasks)))

    def _slope(self, scales: LineScales, known: Complexes | None = None) -> endless_doubts.Slope:
        """By a solve next to each point, and at the point too unless its amplitudes are `known`."""

        def slope(rows: Flags) -> Reals:
            here = self.amplitudes(scales.theta[rows], scales.phi[rows])[0] if known is None else known[rows]
            beside = self.amplitudes(self.neighbours(scales, rows), scales.phi[rows])[0]
            return np.linalg.norm(beside - here, axis=1)

        return slope

    def judge(self, theta: Reals, phi: Reals, factor: Reals, error: Reals) -> Estimate:
        """The estimate of radiation factors that have been solved elsewhere."""
        scales, converged = self.scales(theta, phi, factor), error <= self.setup.solver.tolerance
        return self.assessed(scales, factor[:, None], (error, converged), self._slope(scales))

    def _solve(self, theta: Reals, phi: Reals, solver: Solver) -> tuple[Estimate, Complexes]:
        """The estimate, and the amplitudes that guide the choice of further points."""
        amplitudes, error = self.amplitudes(theta, phi, solver)
        factors = abs(amplitudes) ** 2
        scales = self.scales(theta, phi, factors.sum(axis=1))
        solved = error, error <= solver.tolerance
        return self.assessed(scales, factors, solved, self._slope(scales, amplitudes)), amplitudes

    def at(self, theta: Reals, phi: Reals | None = None) -> Estimate:
        return self._solve(theta, self.azimuths(theta, phi), self.setup.solver)[0]

    def glance(self, theta: Reals, phi: Reals | None = None) -> Estimate:
        solver = replace(self.setup.solver, tolerance=max(self.setup.solver.tolerance, _COARSE_TOLERANCE))
        return self._solve(theta, self.azimuths(theta, phi), solver)[0]

    def first_look(self) -> Estimate:
        """A quick curve, which leaves out costly short wavelengths."""
        grid = np.linspace(self.high, self.low, 48)
        kappa = 2 * np.pi / kinematics.wavelength_ratio(self.setup.beam, grid, self.order)
        count = max(8, int(np.searchsorted(np.cumsum(self.method.cost(self.grating, kappa)), _COARSE_SECONDS)))
        reach = max(int((kappa <= _COARSE_KAPPA).sum()), 8) if self.method.meshed else min(count, len(grid))
        return self.glance(grid[np.linspace(reach - 1, 0, min(count, reach)).round().astype(int)])

    def rounds(self) -> Iterator[Estimate]:
        if self.context.preview:
            yield replace(self.first_look(), provisional=False)
        inner = self.anomalies()
        inner = inner[(np.diff(inner, prepend=self.low) > 1e-9) & (inner < self.high - 1e-9)]
        sampler = Sampler(np.concatenate([[self.low], inner, [self.high]]), self.request.detail)
        samples: Estimate | None = None
        while (theta := sampler.proposed()).size:
            if samples is not None and len(samples) > _MOST_POINTS:
                yield (samples := samples.noting([_TOO_DETAILED]))
                break
            new, amplitudes = self._solve(theta, self.azimuths(theta, None), self.setup.solver)
            trusted = np.where(new.solver_error[:, None] < 0.01, amplitudes, math.nan)
            sampler.accept(trusted, 2 * self.setup.solver.tolerance)
            yield (samples := new if samples is None else samples.merged(new))
        assert samples is not None
        angles, complete = self._bunch_angles()
        if (theta := np.setdiff1d(angles, samples.points)).size:
            yield samples.merged(self.at(theta)).noting([] if complete else [_TOO_MANY_LOBES])

    def _bunch_angles(self) -> tuple[Reals, bool]:
        """The further angles that the form factor needs, such as those of a train's lines, and whether that is all."""
        if not (self.setup.bunch.bunched and self.measure.coherent):
            return np.empty(0), True
        highest, lowest = LIGHT_SPEED / self.wavelength(np.array([self.low, self.high]))
        frequencies, complete = bunches.landmarks(self.setup.bunch, lowest, highest)
        return self.angle(LIGHT_SPEED / frequencies), complete

    def map(self, theta: Reals, phi: Reals, *, rough: bool = False) -> Iterator[Estimate]:
        yield self.at(theta, phi)

    def second_opinion(self, estimate: Estimate) -> tuple[str, Estimate] | None:
        if (second := second_method(self.grating, self.method)) is None:
            return None
        line = EndlessLine(self.setup.changing("solver", method=second.key), self.request, self.context)
        return second.name, line.at(estimate.points[estimate.points >= line.low])


class EndlessBudget(EndlessLine):
    """Its parts are the shares of the beam's loss."""

    def _solve(self, theta: Reals, phi: Reals, solver: Solver) -> tuple[Estimate, Complexes]:
        grating, beam = self.grating.bare(), self.setup.beam.bare()
        cost = self.method.cost(grating, 2 * np.pi / kinematics.wavelength_ratio(beam, theta, self.order))
        tolerance = max(solver.tolerance, 1e-3)
        mixes = endless.line_mixes(self.grating, self.setup.beam, theta, phi, self.order, self.bunch)
        tasks = [
            (grating, beam, theta[rows], phi[rows], self.order, tolerance, solver.method, endless.rows_of(mixes, rows))
            for rows in batches(cost)
        ]
        shares, error = map(np.concatenate, zip(*self.context.mapper(budget.endless_shares, tasks), strict=True))
        scales = self.scales(theta, phi, abs(shares[:, 0]))
        estimate = self.assessed(scales, shares, (error, error <= _BUDGET_AIM), self._slope(scales))
        return estimate, np.sqrt(abs(shares[:, :-1]))


def stacked_slope(
    scales: LineScales, known: Complexes, solve: Callable[[Flags, Reals], Complexes]
) -> endless_doubts.Slope:
    """The slope for points that are designs of their own; `solve` gives some of them at other angles."""
    return lambda rows: np.linalg.norm(solve(rows, endless_doubts.neighbours(scales, rows)) - known[rows], axis=1)
