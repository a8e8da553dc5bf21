"""One order of one design along θ, solved in rounds from coarse to fine."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spgui.model.arrays import Complexes, Flags, Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.model.fields import FieldError
from spgui.model.setup import Setup
from spgui.model.units import ANGLE
from spgui.physics import bunches, endless, kinematics
from spgui.solvers.methods import conducts_well, method_for
from spgui.solvers.problem import ABOVE, BELOW
from spgui.studies.models import design_warnings, material_warnings, periodic, theory_name
from spgui.studies.quantities import QUANTITIES, line_wavelength
from spgui.studies.runner import Runner
from spgui.studies.sampling import Sampler

_COARSE_SECONDS = 0.012
_COARSE_TOLERANCE = 1e-2
_COARSE_KAPPA = 7.5  # up to here the integral method needs only its smallest mesh
_MOST_POINTS = 20_000


@dataclass(frozen=True)
class Samples:
    """A quantity at some angles."""

    theta: Reals
    parts: Reals  # (P, polarisation)
    error: Reals
    flagged: Flags

    def joined(self, other: "Samples") -> "Samples":
        """Both sets, in order of θ."""
        if self is NO_SAMPLES:
            return Samples(*(each[:0] for each in vars(other).values())).joined(other)
        order = np.argsort(np.concatenate([self.theta, other.theta]), kind="stable")
        return Samples(
            *(np.concatenate(pair)[order] for pair in zip(vars(self).values(), vars(other).values(), strict=True))
        )


NO_SAMPLES = Samples(np.empty(0), np.empty((0, 2)), np.empty(0), np.empty(0, bool))


def side_index(setup: Setup, side: str) -> int:
    """ABOVE or BELOW."""
    if side == "below" and not setup.grating.transmits:
        raise FieldError(
            "side", "must be “Above”: only strips radiate below. The power budget plot shows what enters a substrate"
        )
    return BELOW if side == "below" else ABOVE


class Line:
    """The yield in one order, over a span of θ that is cut to the `shortest` λ/D that the `theory` reaches."""

    model: str
    detail = 1.0  # how finely it is resolved, relative to what a plot needs

    def __init__(
        self,
        setup: Setup,
        order: int,
        quantity: str,
        side: str,
        span: tuple[float, float],
        shortest: float,
        theory: str,
    ) -> None:
        self.setup, self.order, self.quantity, self.side = setup, order, QUANTITIES[quantity], side_index(setup, side)
        reach, limit = (
            float(kinematics.line_angle(setup.beam, shortest, order)),
            f"{theory} reaches down to λ/D = {shortest:g}",
        )
        if reach > span[1] or span[0] < reach == span[1]:
            raise ValueError(f"Order {order} is out of range at every angle of the plot: {limit}.")
        self.warnings = [f"Order {order} starts at θ = {ANGLE.format(reach, 3)}: {limit}."] if reach > span[0] else []
        self.low, self.high = max(span[0], reach), span[1]
        self._keep_to_material()
        self.quantity.scale(setup, np.array([self.high]), 0.0, order)  # a missing length is reported before any solve

    def _keep_to_material(self) -> None:
        grating = self.setup.grating
        first, last = kinematics.line_angle(
            self.setup.beam, np.divide(grating.material.span, grating.period), self.order
        )
        if first > self.low or last < self.high:
            self.low, self.high = max(self.low, float(first)), min(self.high, float(last))
            if not self.low < self.high:
                raise ValueError(f"Order {self.order} is out of range: {grating.material.describe_span()}.")
            self.warnings.append(f"Order {self.order} is cut short: {grating.material.describe_span()}.")

    def design_warnings(self) -> list[str]:
        """Those about the grating's width and its material."""
        shortest, middle, longest = line_wavelength(
            self.setup, np.linspace(self.low, self.high, 3), self.order
        ).tolist()
        finite = self.setup.finite
        return [
            *design_warnings(self.setup, middle, finite=finite),
            *material_warnings(self.setup, shortest, longest, finite=finite),
        ]

    def anomalies(self) -> Reals:
        """The angles at which another order grazes the surface."""
        beam, phi = self.setup.beam.bare(), self.setup.direction.phi
        return kinematics.anomaly_angles(beam, phi, self.order, self.low, self.high)

    def cutoffs(self) -> Reals:
        """The angles at which a mode of a rectangular groove starts to propagate."""
        beam, phi, slot = self.setup.beam, self.setup.direction.phi, self.setup.grating.slot()
        return (
            kinematics.cutoff_angles(beam, phi, self.order, slot.width, self.low, self.high)
            if slot and conducts_well(self.setup.grating)
            else np.empty(0)
        )

    @property
    def shares_solves(self) -> bool:
        """Whether further angles come cheaply."""
        return True

    def at(self, theta: Reals, runner: Runner, phi: Reals | None = None) -> Samples:
        """The yield at the given angles; φ is the design's unless given."""
        raise NotImplementedError

    def rounds(self, runner: Runner) -> Iterator[Samples]:
        """Ever better samples; the last resolves the curve."""
        raise NotImplementedError


class EndlessLine(Line):
    """The yield by the endless theory."""

    def __init__(self, setup: Setup, order: int, quantity: str, side: str, low: float, high: float) -> None:
        self.grating = periodic(setup)
        self.method = method_for(self.grating, setup.solver.method)
        super().__init__(setup, order, quantity, side, (low, high), self.method.shortest, f"the {self.method.name}")
        self.model, self.caution = theory_name(setup), self.method.caution(self.grating)
        self.warnings += [self.caution] if self.caution else []

    def at(self, theta: Reals, runner: Runner, phi: Reals | None = None) -> Samples:
        return self.solve(theta, np.full(len(theta), self.setup.direction.phi) if phi is None else phi, runner)[0]

    def solve(self, theta: Reals, phi: Reals, runner: Runner) -> tuple[Samples, Complexes]:
        """The samples, and the amplitudes that guide the choice of further ones."""
        beam, solver = self.setup.beam, self.setup.solver
        amplitudes, error = endless.solve_directions(self.grating, beam, solver, theta, phi, self.order, runner.map)
        amplitudes, error = amplitudes[:, self.side], error[:, self.side]
        parts = abs(amplitudes) ** 2 * self.quantity.scale(self.setup, theta, phi, self.order)[:, None]
        return Samples(theta, parts, error, ~(error <= self.setup.solver.tolerance) | bool(self.caution)), amplitudes

    def _first_look(self, runner: Runner) -> Samples:
        """A quick curve, which leaves out costly short wavelengths and is dropped once real samples arrive."""
        grid = np.linspace(self.high, self.low, 48)
        kappa = 2 * np.pi / kinematics.wavelength_ratio(self.setup.beam, grid, self.order)
        count = max(8, int(np.searchsorted(np.cumsum(self.method.cost(self.grating, kappa)), _COARSE_SECONDS)))
        reach = min(count, len(grid))
        if self.method.meshed:
            reach = max(int((kappa <= _COARSE_KAPPA).sum()), 8)
        rows = np.linspace(reach - 1, 0, min(count, reach)).round().astype(int)
        with runner.next_stage(0.05):
            rough = copy.copy(self)
            rough.setup = self.setup.changing("solver", tolerance=max(self.setup.solver.tolerance, _COARSE_TOLERANCE))
            return rough.at(grid[rows], runner)

    def rounds(self, runner: Runner) -> Iterator[Samples]:
        samples = NO_SAMPLES
        if runner.on_table:
            yield self._first_look(runner)
        inner = self.anomalies()
        inner = inner[(np.diff(inner, prepend=self.low) > 1e-9) & (inner < self.high - 1e-9)]
        sampler = Sampler(np.concatenate([[self.low], inner, [self.high]]), self.detail)
        while (theta := sampler.proposed()).size:
            if len(samples.theta) > _MOST_POINTS:
                self.warnings.append("The curve has more detail than was sampled. Narrow the range of θ to see it.")
                break
            with runner.next_stage(0.3):
                new, amplitudes = self.solve(theta, np.full(len(theta), self.setup.direction.phi), runner)
            sampler.accept(np.where(new.error[:, None] < 0.01, amplitudes, math.nan), 2 * self.setup.solver.tolerance)
            samples = samples.joined(new)
            yield samples
        if (theta := np.setdiff1d(self._bunch_angles(), samples.theta)).size:
            with runner.next_stage(0.8):
                samples = samples.joined(self.at(theta, runner))
            yield samples

    def _bunch_angles(self) -> Reals:
        """The further angles that the form factor needs, such as those of a train's lines."""
        if not (self.setup.bunch.bunched and self.quantity.coherent):
            return np.empty(0)
        highest, lowest = LIGHT_SPEED / line_wavelength(self.setup, np.array([self.low, self.high]), self.order)
        frequencies, complete = bunches.landmarks(self.setup.bunch, lowest, highest)
        if not complete:
            self.warnings.append("The form factor has more lobes than were sampled. Narrow the range of θ to see them.")
        return kinematics.line_angle(self.setup.beam, LIGHT_SPEED / (frequencies * self.grating.period), self.order)
