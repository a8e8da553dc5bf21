"""A finite grating's energy in one order: dW/dωdΩ integrated over frequency, at fixed direction.

The harmonic number p = (α − k_x) D/2π is n on the line of order n, and the order is taken to reach from n − ½ to
n + ½. The far field is sharp in p, where one solve gives it everywhere, but at fixed p it varies slowly with frequency.
So it is solved on a lattice in ln k, finer toward the line's centre, and interpolated at fixed p. Each level halves the
lattice. Directions with the same k_y/k share their solves.
"""

import math
from collections.abc import Callable

import numpy as np

from spgui.model.arrays import Reals
from spgui.model.beam import Beam
from spgui.model.constants import LIGHT_SPEED
from spgui.model.gratings import Grating
from spgui.physics import finite, kinematics
from spgui.physics.tasks import Mapper
from spgui.solvers.cancel import checkpoint
from spgui.solvers.finite import far_field
from spgui.solvers.methods import require_conductor
from spgui.solvers.problem import Waves

TOLERANCE = 0.02
LAST_LEVEL = 9
SHORTEST = 0.03  # least λ/D of a line, whose band and lattice reach further
MOST_CELLS = 3000
_UNIT = 0.16 / 2**LAST_LEVEL  # the finest step in ln k


def band_intensities(grating: Grating, wave: Waves, harmonics: tuple[int, int], aim: float) -> tuple[Reals, Reals]:
    """|k_z û|² across the band of an order, shape (points, side, polarisation), and its error (side)."""
    k_x = wave.alpha - 2 * np.pi * _harmonics(*harmonics)
    fields, error = far_field.far_field(grating, wave, k_x, aim, pooled=True)
    return (abs(fields) ** 2).astype(np.float32), error[0]


def _harmonics(order: int, points: int) -> Reals:
    return order - 0.5 + (np.arange(points) + 0.5) / points


class FiniteOrder:
    """One order of one grating. `detail` is the number of features across the band in any weight applied to it."""

    def __init__(self, grating: Grating, beam: Beam, order: int, detail: float = 0) -> None:
        require_conductor(grating, "the finite theory")
        if grating.cells > MOST_CELLS:
            raise ValueError(
                f"Line yields are computed for at most {MOST_CELLS} periods; this grating has {grating.cells}."
            )
        if detail > MOST_CELLS:
            raise ValueError(f"The finite theory follows at most {MOST_CELLS} lobes of the form factor in one order.")
        self.grating, self.beam, self.order = grating, beam.bare(), order
        self.tolerance = TOLERANCE
        self._points = 3 * grating.cells + 48
        self._points += (
            3 * 2 ** math.ceil(math.log2(detail)) if detail > 4 else 0
        )  # in steps, so that solves are reused
        self.harmonics = _harmonics(order, self._points)
        self._solved: dict[tuple[float, float], tuple[Reals, Reals]] = {}

    def wavenumbers(self, theta: float) -> Reals:
        """k per period across the band."""
        return 2 * np.pi * self.harmonics / kinematics.wavelength_ratio(self.beam, theta, 1)

    def _nodes(self, theta: float, phi: float, level: int) -> list[tuple[float, float]]:
        """ln k and k_y/k of the solves that serve a direction."""
        centre = math.log(2 * np.pi / kinematics.wavelength_ratio(self.beam, theta, self.order))
        low, high = np.log(self.wavenumbers(theta)[[0, -1]])
        places: set[int] = set()
        for scale in range(level + 1):
            step, reach = 2 ** (LAST_LEVEL - scale), (1 + level / 2) * 2 ** (LAST_LEVEL - scale) * _UNIT
            start, end = (max(low, centre - reach), min(high, centre + reach)) if scale else (low, high)
            places.update(range(step * math.floor(start / _UNIT / step), math.ceil(end / _UNIT) + step, step))
        checkpoint()
        across = float(kinematics.grating_axes(self.beam, theta, phi)[1])
        return [(place * _UNIT, round(across, 14)) for place in sorted(places)]

    def spectra(self, theta: Reals, phi: Reals, level: int, mapper: Mapper) -> tuple[list[Reals], Reals]:
        """For each direction, the energy in J/sr at each of `wavenumbers`, from one electron at z = 0.

        Each has the shape (points, side, polarisation). The solver's errors follow, shape (P, side).
        """
        directions = list(zip(theta.tolist(), phi.tolist(), strict=True))
        nodes = [self._nodes(*direction, level) for direction in directions]
        missing = {n: d for d, some in zip(directions, nodes, strict=True) for n in some if n not in self._solved}
        waves = {node: finite.wave_toward(self.beam, math.exp(node[0]), *missing[node]) for node in sorted(missing)}
        tasks = [(self.grating, wave, (self.order, self._points), self.tolerance / 4) for wave in waves.values()]
        self._solved.update(zip(waves, mapper(band_intensities, tasks), strict=True))
        spectra, errors = [], []
        for (polar, azimuth), some in zip(directions, nodes, strict=True):
            checkpoint()
            tables, slack = (np.array(part) for part in zip(*map(self._solved.__getitem__, some), strict=True))
            k, each = self.wavenumbers(polar), np.arange(self._points)
            place = np.interp(np.log(k), [node[0] for node in some], np.arange(len(some)))
            below = np.minimum(place.astype(int), len(some) - 2)
            share = (place - below)[:, None, None]
            step = LIGHT_SPEED * k[0] / (self.grating.period * self.harmonics[0] * self._points)
            scale = step * finite.energy_scale(self.beam, polar, azimuth)
            spectra.append(scale * (tables[below, each] * (1 - share) + tables[below + 1, each] * share))
            errors.append(slack.max(axis=0))
        return spectra, np.array(errors)

    def energies(
        self, theta: Reals, phi: Reals, level: int, weight: Callable[[Reals, float, float], Reals], mapper: Mapper
    ) -> tuple[Reals, Reals]:
        """The spectra summed with `weight(k, θ, φ)`, shape (P, side, polarisation), and the solver's errors."""
        spectra, errors = self.spectra(theta, phi, level, mapper)
        sums = []
        for spectrum, polar, azimuth in zip(spectra, theta, phi, strict=True):
            checkpoint()
            sums.append(np.tensordot(weight(self.wavenumbers(polar), polar, azimuth), spectrum, 1))
        return np.array(sums), errors
