"""Estimates, without a solve of its radiation, of how far a grating's ends change its yield in one order.

Lengths are in periods, and N is their number. With the harmonic number p = (α − k_x)/2π, an order reaches from
p = n − ½ to n + ½. The endless theory puts all its intensity |F|² on the line p = n, with the area N × `strength`. Each
term here is the size of what a real grating adds or lacks, relative to that area. docs/theories.md derives them.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spgui.model.arrays import Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.model.gratings import PeriodicGrating
from spgui.model.setup import Setup
from spgui.physics import kinematics
from spgui.physics.kinematics import Component, formation_length
from spgui.physics.theories import bound_wave, hardware
from spgui.solvers.methods import conducts_well

Weight = Callable[[Reals, Reals, Reals], Reals]
"""Of k per period, θ and φ, which broadcast."""

_CORE = 0.05  # within this distance in p, intensity belongs to the line
_OFFSETS = 14
_SETTLING = 3.0  # the yield lacks about so many formation lengths
_SURFACE_WAVE = 0.5  # the share that it typically adds, where the weights do not favour it
_LONG, _SETTLED = 1000, 30  # periods, and formation lengths


def periods_of(setup: Setup) -> float:
    """The length in periods."""
    return (setup.grating.length or np.inf) / setup.grating.period


def side_lobes(harmonic: Reals, periods: float) -> Reals:
    """The mean of sin²(πNp) / sin²(πp) over its oscillations."""
    return 1 / (2 * np.sin(np.pi * harmonic) ** 2 + 1 / periods**2)


def end_intensity(component: Component, harmonic: Reals) -> Reals:
    """The greatest |F|² from a block's ends: that of a half-plane, for each of its four corners."""
    return 4 * component.k * (abs(component.alpha) + component.k) / (2 * np.pi * harmonic) ** 2


def lobe_intensity(k: Reals, harmonic: Reals, depth: Reals | float, periods: float) -> Reals:
    """A typical |F|² of the grooves between the lines."""
    one_groove = np.minimum(k * depth, 1) * k / (2 * np.maximum(harmonic, 1))
    lobes = side_lobes(harmonic, periods)
    return one_groove**2 * np.where(harmonic < 0.5, lobes, np.minimum(lobes, side_lobes(np.array(_CORE), periods)))


def surface_wave_reach(setup: Setup, k: Reals) -> Reals:
    """How far a bound wave runs before the metal's loss has taken it. Other materials carry none."""
    metallic = setup.grating.material.perfect or hardware.permittivity(setup.grating, k).real < 0
    return metallic / (np.pi * hardware.surface_resistance(setup.grating, k) + 1e-100)


@dataclass(frozen=True)
class LineScales:
    """P points of a line. `factor` is their radiation factor; `depth`, in periods, may differ between them."""

    setup: Setup
    order: int
    weight: Weight
    theta: Reals
    phi: Reals
    factor: Reals
    depth: Reals | float

    @property
    def lone_conductor(self) -> bool:
        """Whether all points belong to one periodic good conductor, with no layer or wall beside it."""
        grating = self.setup.grating
        return isinstance(grating, PeriodicGrating) and np.ndim(self.depth) == 0 and conducts_well(grating)

    @functools.cached_property
    def component(self) -> Component:
        """That of the line's centre, per period."""
        return kinematics.line_component(self.setup.beam, self.theta, self.phi, self.order)

    @functools.cached_property
    def kappa(self) -> Reals:
        """The wavenumber in the x–z plane."""
        along, _, up = kinematics.grating_axes(self.setup.beam, self.theta, self.phi)
        return self.component.k * np.maximum(np.hypot(along, up), 1e-12)

    @functools.cached_property
    def strength(self) -> Reals:
        """|F|² of one period."""
        return (self.kappa * np.sin(self.theta) * np.cos(self.phi)) ** 2 * self.factor + 1e-200

    @functools.cached_property
    def _band(self) -> tuple[Reals, Reals, Reals]:
        """Harmonic numbers (2, S) on both sides of the line, their steps, and the relative weight there (P, 2, S)."""
        edges = np.geomspace(min(0.2 / periods_of(self.setup), _CORE), 0.5, _OFFSETS + 1)
        harmonics = self.order + np.outer([-1, 1], np.append(np.sqrt(edges[1:] * edges[:-1])[:-1], 0.45))
        return harmonics, np.diff(edges), self._relative_weight(harmonics.ravel()).reshape(-1, *harmonics.shape)

    @functools.cached_property
    def _reflectance(self) -> Reals:
        return hardware.reflectance(self.setup.grating, self.component.k)

    def _relative_weight(self, harmonics: Reals) -> Reals:
        k, theta, phi = self.component.k[:, None], self.theta[:, None], self.phi[:, None]
        here, there = self.weight(k, theta, phi), self.weight(k * harmonics / self.order, theta, phi)
        return np.where(there == here, 1, np.minimum(there / np.maximum(here, 1e-100 * there + 1e-300), 1e100))

    def _across_band(self, intensity: Callable[[Reals, Reals], Reals]) -> Reals:
        """The weighted integral of a conductor's intensity(k, p) over the band, relative to the line's area."""
        harmonics, steps, weights = self._band
        k = self.component.k[:, None, None] * harmonics / self.order
        area = (intensity(k, harmonics) * weights * steps).sum(axis=(1, 2)) * self._reflectance
        return area / (periods_of(self.setup) * self.strength)

    def typical_amplitude(self) -> Reals:
        """√(radiation factor) of grooves of this depth, away from their resonances and zeros."""
        return np.minimum(self.component.k * self.depth, 1) * np.sqrt(self._reflectance) / (2 * self.order)

    def few_periods(self) -> Reals:
        """The end grooves differ from the others, and the side lobes are as strong where the line itself is weak."""
        periods, depth = periods_of(self.setup), np.reshape(self.depth, (-1, 1, 1))
        return 1 / periods + self._across_band(lambda k, p: lobe_intensity(k, p, depth, periods))

    def uneven_weight(self) -> Reals:
        """The line's own tails see another weight than its centre. A train's lines may lie between the samples."""
        (harmonics, steps, weights), periods, bunch = self._band, periods_of(self.setup), self.setup.bunch
        error = abs(weights.sum(axis=1) - 2) @ (side_lobes(harmonics[1], periods) * steps) / periods
        if bunch.shape == "train" and bunch.coherent:
            spacing = (
                self.order * 2 * np.pi * self.setup.grating.period / (LIGHT_SPEED * bunch.spacing * self.component.k)
            )
            spacing = spacing[:, None]
            nearest = (np.maximum(np.floor(self.order / spacing), 1) + np.arange(2)) * spacing
            breadth, distance = spacing / bunch.count, abs(nearest - self.order)
            areas = self._relative_weight(nearest) * breadth * ((distance > breadth) & (distance < 0.5))
            error = error + (areas * side_lobes(nearest, periods)).sum(axis=1) / periods
        return error

    def unformed(self) -> Reals:
        """An order that nearly grazes the surface needs a long way to settle. Shallow grooves hardly drive it."""
        periods, alpha = periods_of(self.setup), self.component.alpha
        lengths = [formation_length(self.component)]
        for sign in (1, -1):
            grazing = (alpha - sign * self.kappa) / (2 * np.pi)
            nearest = np.rint(grazing) + (np.rint(grazing) == 0)
            lengths.append(1 / (2 * np.pi * abs(grazing - nearest) + 1 / periods))
        coupling = np.minimum(self.kappa * self.depth * np.sqrt(self.kappa * lengths), 1)
        if self.setup.grating.block or self.setup.grating.transmits:  # the leading edge drives order 0 at any depth
            coupling[0] = 1
        return _SETTLING * (coupling * lengths).max(axis=0) / periods

    def block_ends(self) -> Reals:
        """They radiate at every frequency."""
        intensity = end_intensity(self.component, np.array(self.order))
        return intensity * self._across_band(lambda k, _: np.ones(k.shape))

    def surface_wave(self) -> Reals:
        """The beam drives a bound wave below κ = π, which radiates from the ends. Only loss makes it fade."""
        surviving = np.minimum(surface_wave_reach(self.setup, self.component.k) / periods_of(self.setup), 1)
        share = _SURFACE_WAVE * self.weight_where_bound() * surviving
        return share * self._in_step() if share.any() else share

    def _in_step(self) -> Reals | float:
        """What is left of that if the wave keeps step below the band: the tail of its line, which does not grow with N.

        That takes a solve, so it is only looked into where the endless theory may otherwise hold.
        """
        periods = periods_of(self.setup)
        if not self.lone_conductor or periods < max(_LONG, _SETTLED * formation_length(self.component).min()):
            return 1
        lowest = self.component.scaled(1 - 0.5 / self.order)
        mismatch = bound_wave.mismatch(hardware.periodic(self.setup), self.setup.beam, lowest.k, lowest.k_y)
        weak_line = np.maximum(self.typical_amplitude() ** 2 / (self.factor + 1e-200), 1)
        return weak_line / np.maximum(periods * mismatch, weak_line)

    def greatest_weight(self) -> Reals:
        """Anywhere in the band, relative to the line's."""
        return self._band[2].max(axis=(1, 2))

    def weight_where_bound(self) -> Reals:
        """The same over the part of the band below κ = π, where no order need travel."""
        harmonics, _, weights = self._band
        below = np.minimum(self.kappa[:, None, None] * (harmonics - 0.05) / self.order, 4) < np.pi
        return (weights * below).max(axis=(1, 2))

    def block_difference(self) -> Reals:
        """How far a block would differ from a plane."""
        return formation_length(self.component) / periods_of(self.setup) + self.block_ends() + self.surface_wave()
