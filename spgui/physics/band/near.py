"""Fans whose views are points nearby. Lengths are in periods, from the middle of the grating's top.

Each period and each end of a block sends its own far field toward a point, over its own distance. Their delays give
the rapid part of the change with frequency, and what is left is an envelope as slow as a far field's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.model.beam import Beam
from spgui.model.gratings import Grating
from spgui.physics import tilt
from spgui.physics.band.fans import Fan, Views
from spgui.solvers.finite import groups
from spgui.solvers.finite.emission import Envelopes
from spgui.solvers.finite.groups import Group
from spgui.solvers.finite.methods import Method
from spgui.solvers.finite.mouths.sources import nodes_for
from spgui.solvers.finite.mouths.tables import phase_of
from spgui.solvers.quadrature import gauss, lagrange

_DIGITS = 3.0  # to which a period's pattern is interpolated between directions


@dataclass(frozen=True)
class Sights:
    """For D views, the points that they lead to, from the place under the beam's centre at x = 0."""

    places: Reals  # (D, 3)
    normals: Reals  # (D, 3) of the surface through which the flux counts
    acceptance: Reals  # (D,) the greatest angle from that normal

    @classmethod
    def joined(cls, parts: Sequence["Sights"]) -> Self:
        """Those of several sets of views."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def __getitem__(self, rows: Integers) -> Self:
        return type(self)(*(array[rows] for array in vars(self).values()))

    def paths(self, x: Reals, sideways: float) -> tuple[Reals, Reals, Reals]:
        """From sources at x to the views, each (D, X): the extra way, the angle χ, and the factor of the amplitude.

        The sources lie under the beam, which moves `sideways` by this much for each unit of x.
        """
        places, normals, sources = self.places[:, None], self.normals[:, None], np.outer(x, [1, sideways, 0])
        rays = places - sources
        way, direct = np.linalg.norm(rays, axis=2), np.linalg.norm(places, axis=2)
        slant, direct_slant = (rays * normals).sum(axis=2) / way, (places * normals).sum(axis=2) / direct
        # A period that the edge of the acceptance cuts through counts in part.
        beyond = np.arccos(slant.clip(-1, 1)) - self.acceptance[:, None]
        accepted = (0.5 - beyond * way**2 / (abs(rays[..., 2]) + 1e-9)).clip(0, 1)
        factor = direct / way * np.sqrt(slant.clip(0) / direct_slant) * accepted
        extra = -(sources * (places + rays)).sum(axis=2) / (way + direct)  # way − direct, without cancellation
        return extra, np.arctan2(rays[..., 2], rays[..., 0]), factor


class NearFan(Fan):
    """Its fields are those at the points, times their distances."""

    def __init__(self, beam: Beam, views: Views, numbers: Integers, sights: Sights, grating: Grating) -> None:
        super().__init__(beam, views, numbers)
        self.sights, self.middle = sights, tilt.middle_of(grating)
        self.depth = grating.body_depth / grating.period
        self._sideways, self._slowness = math.tan(beam.skew), 1 / (beam.beta * math.cos(beam.skew))
        ends = np.array(grating.block_span() if grating.block else []) / grating.period - self.middle
        self.sites = np.union1d(np.arange(grating.cells) - (grating.cells - 1) / 2, ends)
        self.delays = self._slowness * self.sites + self.paths(self.sites)[0]
        self._legs: dict[tuple[float, int], _Legs] = {}

    def paths(self, x: Reals) -> tuple[Reals, Reals, Reals]:
        """See `Sights`."""
        return self.sights.paths(x, self._sideways)

    def legs(self, group: Group) -> "_Legs":
        """Those from a group's sources, which most solves have in common."""
        if (key := (round(group.start, 9), len(group.x))) not in self._legs:
            self._legs[key] = _Legs(self, group.x - self.middle, self.y * self._sideways)
        return self._legs[key]

    def envelopes(self, method: Method, level: int) -> Envelopes:
        return _NearEnvelopes(self)


class _Legs:
    """The ways from some sources to a fan's views. Each source is counted to the nearest site."""

    def __init__(self, fan: NearFan, x: Reals, sideways_rate: float) -> None:
        extra, self.chi, factor = fan.paths(x)
        self.site = abs(x[:, None] - fan.sites).argmin(axis=1)
        self.factor = factor.astype(np.float32)
        self.lead = extra + sideways_rate * x - fan.delays[:, self.site]  # the phase over k, but for the solve's own
        self._nodes: dict[int, tuple[groups.Directions, Reals]] = {}

    def interpolation(self, phase_per_radian: float) -> tuple[groups.Directions, Reals]:
        """Directions at which to take the sources' pattern, and the weights (X, D, those) from them to the views."""
        sides = [side for side in (self.chi >= 0, self.chi < 0) if side.any()]
        span = max(float(np.ptp(self.chi[side])) for side in sides)
        count = 4 * math.ceil(nodes_for(phase_per_radian * span / 2, _DIGITS) / 4)
        if count not in self._nodes:
            angles, weights = [], np.zeros((*self.chi.shape, len(sides), count), np.float32)
            for number, side in enumerate(sides):
                low, breadth = self.chi[side].min(), np.ptp(self.chi[side]) + 1e-12
                angles.append(low + breadth * gauss(count)[0])
                weights[side, number] = lagrange((self.chi[side] - low) / breadth, count)
            by_source = np.ascontiguousarray(weights.reshape(*self.chi.shape, -1).swapaxes(0, 1))
            self._nodes[count] = groups.directions_at(np.concatenate(angles)), by_source
        return self._nodes[count]

    def direct(self) -> groups.Directions:
        """For a single source, its directions themselves."""
        if 0 not in self._nodes:
            self._nodes[0] = groups.directions_at(self.chi[:, 0]), np.empty(0)
        return self._nodes[0][0]


class _NearEnvelopes:
    """For each solve and each view that it serves, the field from each site without that site's delay."""

    def __init__(self, fan: NearFan) -> None:
        self._fan, self._used = fan, 0
        self._rows = np.empty((0, len(fan.numbers)), int)  # (solves, views): where each pair is kept
        self._fields = np.empty((0, len(fan.polarisations), len(fan.sites)), np.complex64)

    def add(self, emissions: Sequence[Any], directions: Integers, harmonics: tuple[float, float]) -> None:
        """See `Envelopes`."""
        fields = np.stack([self._of_sites(each, directions) for each in emissions], axis=2)
        count = len(fields) * len(directions)
        rows = np.zeros((len(fields), self._rows.shape[1]), int)
        rows[:, directions] = self._used + np.arange(count).reshape(len(fields), -1)
        if self._used + count > len(self._fields):
            longer = np.empty((2 * (self._used + count), *self._fields.shape[1:]), np.complex64)
            longer[: self._used] = self._fields[: self._used]
            self._fields = longer
        self._fields[self._used : self._used + count] = fields.reshape(count, *fields.shape[2:])
        self._rows, self._used = np.vstack([self._rows, rows]), self._used + count

    def _of_sites(self, emission: Any, views: Integers) -> Complexes:
        """Shape (B, views, sites)."""
        fan, (kappa, alpha) = self._fan, np.broadcast_arrays(emission.kappa, emission.alpha)
        fields = np.zeros((len(kappa), len(views), len(fan.sites)), np.complex64)
        for group in groups.groups_of(emission):
            legs, strengths = fan.legs(group), group.strengths * np.exp(-1j * alpha * fan.middle)[:, None, None]
            if len(group.x) == 1:
                sent = (group.pattern(legs.direct()) @ strengths.swapaxes(1, 2))[:, views]
            else:
                directions, weights = legs.interpolation(float(kappa.max()) * (0.5 if group.flat else 1 + fan.depth))
                at_nodes = (group.pattern(directions) @ strengths.swapaxes(1, 2)).T.astype(np.complex64, order="C")
                sent = (weights[:, views] @ at_nodes.view(np.float32)).view(np.complex64).T
            turns = np.multiply.outer(kappa / (2 * np.pi * fan.in_plane), legs.lead[views])
            sites, firsts = np.unique(legs.site, return_index=True)
            arriving = sent * legs.factor[views] * phase_of(turns)
            fields[..., sites] += (
                arriving if len(sites) == len(legs.site) else np.add.reduceat(arriving, firsts, axis=2)
            )
        return fields

    def at(self, solves: Integers, directions: Integers, harmonics: Reals) -> Complexes:
        """See `Envelopes`."""
        fan, envelopes = self._fan, self._fields[self._rows[solves, directions].T]  # (P, n, polarisation, sites)
        phases = phase_of(fan.delays[directions, :, None] * (harmonics / fan.lag[directions]).T[:, None])
        fields = envelopes.reshape(len(directions), -1, len(fan.sites)) @ phases
        return np.ascontiguousarray(fields.reshape(*envelopes.shape[:3], -1).transpose(2, 1, 3, 0))
