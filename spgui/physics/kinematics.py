"""Which wave goes where: the Smith-Purcell relation, anomalies and cut-offs."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.model.beam import Beam
from spgui.solvers.problem import Waves

_LEAST_IN_PLANE = 1e-4


@dataclass(frozen=True)
class Component:
    """Fourier components of an electron's field. Wavenumbers share one unit, whichever the caller chose."""

    beam: Beam
    k: Reals  # ω/c
    across: Reals  # wavenumber across the beam, parallel to the grating

    @property
    def alpha(self) -> Reals:
        """Wavenumber along x."""
        return self.k / self.beam.beta * math.cos(self.beam.skew) - self.across * math.sin(self.beam.skew)

    @property
    def k_y(self) -> Reals:
        """Wavenumber along the rulings."""
        return self.k / self.beam.beta * math.sin(self.beam.skew) + self.across * math.cos(self.beam.skew)

    @property
    def decay(self) -> Reals:
        """g, the rate at which the field falls with distance from the electron's plane."""
        return np.hypot(self.k / self.beam.beta_gamma, self.across)

    @property
    def drive(self) -> Complexes:
        """Z₀H_y and E_y of the incident wave, shape (..., 2)."""
        beam, cosine = self.beam, math.cos(self.beam.skew)
        # k sin ψ − k_y/β, with the difference of the two large terms taken analytically.
        electric = -self.k * math.sin(beam.skew) / beam.beta_gamma**2 - self.across * cosine / beam.beta
        return np.stack([np.full(self.k.shape, cosine + 0j), 1j * electric / self.decay], axis=-1)

    def scaled(self, factor: float) -> "Component":
        """The same components in another unit."""
        return Component(self.beam, self.k * factor, self.across * factor)

    def waves(self, kappa: Reals, orders: Integers, weights: Reals) -> Waves:
        """The solvers' problem, if the wavenumbers are per period."""
        return Waves(kappa, self.alpha, self.decay, self.drive, orders, weights, self.k_y)


def wavelength_ratio(beam: Beam, theta: Reals | float, order: int) -> Reals:
    """λ/D of the Smith-Purcell line at the angle θ from the beam."""
    return (beam.slip + 2 * np.sin(np.asarray(theta) / 2) ** 2) / (order * math.cos(beam.skew))


def line_angle(beam: Beam, ratio: Reals | float, order: int) -> Reals:
    """The inverse of `wavelength_ratio`; 0 or π for a wavelength beyond the order's range."""
    excess = np.asarray(ratio) * order * math.cos(beam.skew) - beam.slip
    return 2 * np.arcsin(np.sqrt(np.clip(excess / 2, 0, 1)))


def formation_length(component: Component) -> Reals:
    """1/(α − κ): how far the electron goes while the light that skims the surface gains a radian on it."""
    kappa = np.sqrt(np.maximum(component.k**2 - component.k_y**2, 0))
    return (abs(component.alpha) + kappa) / component.decay**2


def line_component(beam: Beam, theta: Reals, phi: Reals | float, order: int) -> Component:
    """The component, in wavenumbers per period, that an endless grating sends toward (θ, φ) in the given order."""
    return component_toward(beam, 2 * np.pi / wavelength_ratio(beam, theta, order), theta, phi)


def component_toward(beam: Beam, k: Reals, theta: Reals | float, phi: Reals | float) -> Component:
    """The component of wavenumber k that any grating, uniform along y, sends toward (θ, φ)."""
    lag = beam.slip + 2 * np.sin(np.asarray(theta) / 2) ** 2
    return Component(beam, k, k * (np.sin(theta) * np.sin(phi) - lag * math.tan(beam.skew)))


def in_plane(y: float) -> float:
    """κ/k. Exactly along the rulings it would vanish, and with it the problem."""
    return max(math.sqrt(max(1 - y * y, 0)), _LEAST_IN_PLANE)


def component_at(beam: Beam, y: Reals | float, k: Reals) -> Component:
    """The component of the electron's field that has k_y = y k."""
    return Component(beam, k, k * (y - math.sin(beam.skew) / beam.beta) / math.cos(beam.skew))


def grating_axes(beam: Beam, theta: Reals | float, phi: Reals | float) -> tuple[Reals, Reals, Reals]:
    """The unit vector toward (θ, φ), which are measured about the beam, on the grating's axes."""
    along, off_axis = np.cos(theta), np.sin(theta)
    across = off_axis * np.sin(phi)
    cosine, sine = math.cos(beam.skew), math.sin(beam.skew)
    return along * cosine - across * sine, along * sine + across * cosine, off_axis * np.cos(phi)


def beam_angles(beam: Beam, y: Reals, chi: Reals) -> tuple[Reals, Reals]:
    """θ and φ of the direction with the cosine y along the rulings, at the angle ±χ from x in the x–z plane."""
    radius, cosine, sine = np.sqrt(np.maximum(1 - y * y, 1e-16)), math.cos(beam.skew), math.sin(beam.skew)
    x, z = radius * np.cos(chi), radius * abs(np.sin(chi))
    sideways = y * cosine - x * sine
    return np.arctan2(np.hypot(sideways, z), x * cosine + y * sine), np.arctan2(sideways, z)


def cone_angle(beam: Beam, y: Reals, theta: Reals | float) -> Reals:
    """The χ at which the directions with the cosine y along the rulings reach θ; 0 or π if they never do."""
    cosine = (np.cos(theta) - y * math.sin(beam.skew)) / (np.sqrt(1 - y * y) * math.cos(beam.skew))
    return np.arccos(np.clip(cosine, -1, 1))


def line_waves(beam: Beam, theta: Reals, phi: Reals | float, order: int) -> Waves:
    """The solvers' problem for flat arrays of directions in one order."""
    component = line_component(beam, theta, phi, order)
    x, _, z = grating_axes(beam, theta, phi)
    return component.waves(component.k * np.hypot(x, z), np.full((len(theta), 1), -order), np.ones((len(theta), 1)))


@functools.lru_cache(maxsize=32)  # they stay put while a grating is dragged
def anomaly_angles(beam: Beam, phi: float, order: int, low: float, high: float) -> Reals:
    """The θ between `low` and `high` where another order grazes the surface (Wood-Rayleigh anomalies)."""

    def grazing_order(theta: Reals, sign: int) -> Reals:
        waves = line_waves(beam, theta, phi, order)
        return (waves.alpha + sign * waves.kappa) / (2 * np.pi)

    angles = []
    for sign in (1, -1):
        theta, passing = _whole_crossings(lambda theta, sign=sign: grazing_order(theta, sign), low, high)
        angles.append(theta[(passing != order) & (passing != 0)])
    found = np.unique(np.concatenate(angles))
    found.flags.writeable = False
    return found


def cutoff_angles(beam: Beam, phi: float, order: int, slot_width: float, low: float, high: float) -> Reals:
    """The θ between `low` and `high` where a mode of a slot, `slot_width` periods wide, is at cut-off."""
    theta, mode = _whole_crossings(
        lambda theta: line_waves(beam, theta, phi, order).kappa * slot_width / np.pi, low, high
    )
    return np.sort(theta[mode > 0])


def _whole_crossings(function: Callable[..., Reals], low: float, high: float) -> tuple[Reals, Integers]:
    """Where a smooth function passes a whole number, to rounding error, and which number it passes."""
    grid = np.linspace(low, high, 721)
    floors: Integers = np.floor(function(grid)).astype(int)
    cells = np.repeat(np.arange(len(grid) - 1), abs(np.diff(floors)).astype(int))
    targets = np.minimum(floors[cells], floors[cells + 1]) + 1 + np.arange(len(cells)) - np.searchsorted(cells, cells)
    left, right = grid[cells], grid[cells + 1]
    rising = floors[cells + 1] > floors[cells]
    fractions, rows = np.linspace(0, 1, 65), np.arange(len(cells))
    for _ in range(8 if len(cells) else 0):  # each pass cuts the brackets 64-fold
        trial = left[:, None] + (right - left)[:, None] * fractions
        passed = (function(trial.ravel()).reshape(trial.shape) >= targets[:, None]) == rising[:, None]
        passed[:, 0], passed[:, -1] = False, True
        first = passed.argmax(axis=1)
        left, right = trial[rows, first - 1], trial[rows, first]
    return right, targets
