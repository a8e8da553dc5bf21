"""Directions that share their solves, and the far field toward them between the solved frequencies.

The directions with one y = k_y/k form a cone round the rulings, here called a fan. Along it runs the angle χ from the
x axis, which is negative below the grating.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spgui.model.arrays import Complexes, Flags, Integers, Reals
from spgui.model.beam import Beam
from spgui.physics import finite, kinematics
from spgui.physics.band.solutions import Batch, Solutions
from spgui.physics.kinematics import component_at, in_plane
from spgui.solvers.finite.emission import Envelopes
from spgui.solvers.finite.methods import Method, excited
from spgui.solvers.finite.mouths.envelopes import LineEnvelopes
from spgui.solvers.problem import ABOVE, BELOW

_REACH = 1.42  # the greatest ratio between a frequency and the solves that serve it


@dataclass(frozen=True)
class Views:
    """D directions, each with its band. All arrays have the shape (D,); wavenumbers are per period."""

    y: Reals
    chi: Reals
    k_low: Reals
    k_high: Reals
    target: Integers  # the number of the sum that each adds to
    share: Reals  # its weight in that sum, such as a solid angle
    passed: Reals  # (D, polarisation): the share of each that counts

    @classmethod
    def toward(cls, beam: Beam, theta: Reals, phi: Reals, side: int, k_low: Reals, k_high: Reals) -> Self:
        """Directions that are each a sum of their own."""
        along, across, up = kinematics.grating_axes(beam, theta, phi)
        chi, count = np.arctan2(abs(up), along) * (-1 if side == BELOW else 1), len(theta)
        return cls(across.round(14) + 0.0, chi, k_low, k_high, np.arange(count), np.ones(count), np.ones((count, 2)))

    @classmethod
    def joined(cls, parts: list["Views"]) -> Self:
        """All the directions of several sets."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: Integers) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def angles(self, beam: Beam) -> tuple[Reals, Reals]:
        """θ and φ about the beam; below the grating, those of the mirror direction."""
        return kinematics.beam_angles(beam, self.y, self.chi)


class Fan:
    """The views that have one y. `numbers` are their places among all views."""

    designs = 1  # that are integrated side by side

    def __init__(self, beam: Beam, views: Views, numbers: Integers) -> None:
        self.views, self.numbers, self.y = views, numbers, float(views.y[0])
        self.in_plane = in_plane(self.y)
        self.theta, self.phi = views.angles(beam)
        self.scale = views.share * finite.energy_scale(beam, self.theta, self.phi)
        # (α − k_x)/k: how fast the phase between one cell and the next turns with k.
        self.lag = kinematics.wavelength_ratio(beam, self.theta, 1)
        component = component_at(beam, self.y, np.ones(1))
        self.drive = abs(component.drive[0])  # of each polarisation
        self.formation = float(kinematics.formation_length(component)[0]) * self.in_plane  # at κ = 1
        self.polarisations = excited(self.drive, self.y)
        self.targets, self.own_target = np.unique(views.target, return_inverse=True)

    def reached(self, low: Reals | float, high: Reals | float) -> Flags:
        """Which views' bands reach between two κ: shape (*low.shape, views)."""
        low, high = np.asarray(low)[..., None], np.asarray(high)[..., None]
        return (self.views.k_low * self.in_plane < high) & (self.views.k_high * self.in_plane > low)

    def counting(self, low: Reals, high: Reals, design: Integers) -> Flags:
        """The views (n, views) that n intervals of κ add to, each with the solves of one design."""
        return self.reached(low, high)

    def envelopes(self, method: Method, level: int) -> Envelopes:
        """An empty collection of solves."""
        return method.envelopes(self.views.chi, level)


class RingFan(Fan):
    """A whole cone, as one view for each order and side: view 2n + side holds the harmonics from n − ½ to n + ½."""

    def __init__(self, beam: Beam, views: Views, numbers: Integers, extent: float) -> None:
        super().__init__(beam, views, numbers)
        self.lag, self._extent = np.zeros(len(numbers)), extent

    def envelopes(self, method: Method, level: int) -> Envelopes:
        return _RingRoots(len(self.numbers), self._extent)


class _RingRoots:
    """In place of far fields, the roots of |F|² integrated over χ, which has no rapid part."""

    def __init__(self, views: int, extent: float) -> None:
        self._views, self._extent = views, extent
        self._roots: list[Reals] = []  # each (polarisation, solves, views)

    def add(self, emissions: Sequence[Any], directions: Integers, harmonics: tuple[float, float]) -> None:
        """|F|² has no harmonic in χ beyond κ times the grating's extent, so the midpoint rule is exact."""
        kappa, alpha = np.broadcast_arrays(emissions[0].kappa, emissions[0].alpha)
        half = 16 + math.ceil(0.75 * kappa.max() * self._extent)
        chi = np.pi * (np.arange(half) + 0.5) / half
        orders = np.rint((alpha[:, None] - np.outer(kappa, np.cos(chi))) / (2 * np.pi)).astype(int)
        slots = 2 * orders.clip(0, self._views // 2 - 1) + self._views * np.arange(len(alpha))[:, None]
        powers = np.zeros((len(emissions), len(alpha) * self._views))
        for power, emission in zip(powers, emissions, strict=True):
            for side, sign in ((ABOVE, 1), (BELOW, -1)):
                intensity = abs(emission.far_field(np.cos(chi), sign * np.sin(chi))) ** 2
                power += np.bincount(slots.ravel() + side, intensity.ravel(), len(power)) * np.pi / half
        self._roots = [np.hstack([*self._roots, np.sqrt(powers).reshape(len(emissions), -1, self._views)])]

    def at(self, solves: Integers, directions: Integers, harmonics: Reals) -> Complexes:
        """See `Envelopes`."""
        return self._roots[0][:, solves, directions][:, :, None] * np.ones(harmonics.shape, complex)


class Fields:
    """A fan's far fields from the solves of one level, at any frequency near each."""

    def __init__(self, fan: Fan, solutions: Solutions, method: Method, level: int) -> None:
        self.fan, self._solutions, self.method, self._level = fan, solutions, method, level
        self._envelopes = fan.envelopes(method, level)
        self._numbers: dict[tuple[float, int], int] = {}  # by κ and design
        self.reaction = np.empty(0, complex)  # of each solve; its real part is −½ of the mean |F|² that grooves add
        self._scales = np.empty((len(fan.polarisations), 0), np.float32)
        self._drive = np.ones(2) if method.couples else fan.drive  # what is not yet in the solves
        self._passed = (self._drive * np.sqrt(fan.views.passed)).T[fan.polarisations].astype(np.float32)

    def numbers(self, kappa: Reals, design: Integers | int = 0) -> Integers:
        """Those of the solves at these κ, which must have been fetched."""
        wanted = list(solves_at(kappa, design))
        by_batch: dict[Batch, dict[tuple[float, int], int]] = defaultdict(dict)
        for each in sorted(set(wanted) - self._numbers.keys()):
            batch, number = self._solutions.at((self.fan.y, *each), self.method, self._level)
            by_batch[batch][each] = number
        for batch, members in by_batch.items():
            self._add(batch, members)
        return np.array([self._numbers[each] for each in wanted], int).reshape(kappa.shape)

    def _add(self, batch: Batch, members: dict[tuple[float, int], int]) -> None:
        fan, rows, kappa = self.fan, np.array(list(members.values())), np.array([each for each, _ in members])
        emissions = [batch.emissions[polarisation][rows] for polarisation in fan.polarisations]
        served = np.flatnonzero(fan.reached(batch.served.least_kappa / _REACH, batch.served.kappa * _REACH))
        least, most = kappa.min() / _REACH, kappa.max() * _REACH
        near = np.flatnonzero(fan.reached(least, most))
        k_low = np.maximum(fan.views.k_low[near], least / fan.in_plane)
        k_high = np.minimum(fan.views.k_high[near], most / fan.in_plane)
        harmonics = float((k_low * fan.lag[near]).min()), float((k_high * fan.lag[near]).max())
        self._envelopes.add(emissions, served, (harmonics[0] / (2 * np.pi), harmonics[1] / (2 * np.pi)))
        self._numbers.update({solve: len(self._numbers) + index for index, solve in enumerate(members)})
        scales = self._solutions.scales(fan.y, kappa)[fan.polarisations]
        self._scales = np.hstack([self._scales, scales], dtype=np.float32)
        reactions = np.array([emission.reaction for emission in emissions]) * scales**2
        self.reaction = np.append(self.reaction, self._drive[fan.polarisations] ** 2 @ reactions)

    def at(self, solves: Integers, views: Integers, k: Reals) -> Complexes:
        """What counts of F, from the solves (n, P) toward the views (P,) at k (S, P): (polarisation, n, S, P)."""
        fields = self._envelopes.at(solves, views, k * (self.fan.lag[views] / (2 * np.pi)))
        fields *= (self._scales[:, solves] * self._passed[:, None, views])[:, :, None]
        return fields

    def left_out(self, solves: Integers, views: Integers, low: Reals, high: Reals) -> Reals:
        """For a long grating's line: the mean error (n, P) of the |F|² that counts, over ranges of p (P,)."""
        assert isinstance(self._envelopes, LineEnvelopes)
        shares = (self._scales[:, solves] * self._passed[:, None, views]) ** 2
        return (self._envelopes.left_out(solves, views, low, high) * shares).sum(axis=0)


def solves_at(kappa: Reals, design: Integers | int) -> Iterator[tuple[float, int]]:
    """Each κ with its design's number, which broadcasts."""
    designs: Integers = np.zeros(kappa.shape, int) + design
    return zip(kappa.ravel().tolist(), designs.ravel().tolist(), strict=True)


def by_cone(views: Views, numbers: Integers) -> list[Integers]:
    """Some of the views' numbers, grouped by y."""
    return [numbers[views.y[numbers] == y] for y in np.unique(views.y[numbers]).tolist()]


def fans_of(beam: Beam, views: Views) -> list[Fan]:
    """The views, grouped by y."""
    return [Fan(beam, views[numbers], numbers) for numbers in by_cone(views, np.arange(len(views.y)))]
