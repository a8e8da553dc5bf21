"""What every solver of a finite grating takes and returns. Lengths are in periods.

The far field F(k_x, k_z) is k_z times the x-transform of the scattered field, so that a line source (i/4) H₀(κ|r − r₀|)
has F = (i/2) exp(−i k·r₀). A solver does not return F itself, but the sources that radiate it, cell by cell along x.
From those, one solve gives every direction, and also the rapid part of F's change with frequency.

An electron that rises at the angle ψ has the complex α = α₀ cos ψ + i g₀ sin ψ and g = g₀ cos ψ + i α₀ sin ψ, where α₀
and g₀ are those of a level one. An emission's `alpha` is always Re α, and its sources hold the growth exp(−Im α x).
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
import scipy

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.problem import real_product
from spgui.solvers.quadrature import gauss, lagrange

_OVERSAMPLING = 6
_TAPS = np.arange(-3, 5, dtype=np.int32)  # the entries of an FFT that its window reaches, from the one before a place
_STEEPNESS = math.pi * len(_TAPS) * (1 - 0.55 / _OVERSAMPLING)  # the window's transform dies out before the first alias
_WINDOW_NODES = 11
UNBOUND = 3.25  # a little over the κ up to which a surface wave can be bound, and solves need more digits


@dataclass(frozen=True)
class Incidence:
    """R evanescent waves exp(iαx + gz) of unit amplitude. They share κ, and so the solver's matrix."""

    kappa: float
    alpha: Reals | Complexes  # (R,)
    decay: Reals | Complexes  # (R,) g = √(α² − κ²), given separately because the difference cancels at high energy
    # A real material couples the polarisations, so its matrix depends on k_y too, and it takes both drives at once.
    across: float = 0  # k_y
    drive: Complexes | None = None  # (R, 2) the amplitudes of Z₀H_y and E_y


@dataclass(frozen=True)
class Incidences:
    """R such waves at each of K values of κ: B = K × R problems."""

    kappa: Reals  # (K,)
    alpha: Reals | Complexes  # (K, R)
    decay: Reals | Complexes
    across: Reals | None = None  # (K,)
    drive: Complexes | None = None  # (K, R, 2)

    @classmethod
    def of(cls, incidence: Incidence) -> Self:
        """A single κ."""
        kappa, across = np.array([[incidence.kappa], [incidence.across]])
        drive = None if incidence.drive is None else incidence.drive[None]
        return cls(kappa, incidence.alpha[None], incidence.decay[None], across, drive)

    @property
    def tilted(self) -> bool:
        """Whether they are complex, as those of a tilted electron are."""
        return np.iscomplexobj(self.decay)

    @property
    def excess(self) -> Reals | Complexes:
        """α − κ, without cancellation."""
        return self.decay**2 / (self.alpha + self.kappa[:, None])

    def opposite(self) -> Self:
        """Those of the opposite tilt. Their mirror images in x are the reversed waves exp(−iα*x + g*z)."""
        return type(self)(self.kappa, self.alpha.conj(), self.decay.conj())

    def __getitem__(self, rows: Integers | slice) -> Self:
        across, drive = (None if each is None else each[rows] for each in (self.across, self.drive))
        return type(self)(self.kappa[rows], self.alpha[rows], self.decay[rows], across, drive)

    def flattened(self) -> tuple[Reals, Reals | Complexes, Reals | Complexes]:
        """κ, α and g of each problem."""
        return np.repeat(self.kappa, self.alpha.shape[1]), self.alpha.ravel(), self.decay.ravel()


@dataclass(frozen=True)
class Depths:
    """P variants of a row of equal rectangular grooves, each to be solved at one of the K frequencies."""

    frequency: Integers  # (P,) its number
    depth: Reals  # (P,)


@dataclass(frozen=True)
class Range:
    """The wavenumbers that a discretisation has to serve. Frequencies in one range can be solved together."""

    least_kappa: float
    kappa: float
    alpha: float

    @classmethod
    def holding(cls, kappa: float, alpha: float) -> Self:
        """One of a fixed set, so that a solve does not depend on its companions. They narrow as the cost grows."""
        top = 2.0 ** math.ceil(math.log2(kappa))
        if top <= 1:
            top *= 1 + round(math.log2(top)) % 2
            least = top / 4
        elif top <= 16:
            least, top = (1, UNBOUND) if kappa <= UNBOUND else (UNBOUND, 16)
        elif top == 32:
            least = top / 2
        else:
            least, top = (top / 2, 0.75 * top) if kappa <= 0.75 * top else (0.75 * top, top)
        return cls(least, top, top * 2 ** (math.ceil(2 * math.log2(alpha / kappa) - 0.2) / 2))


class Solved(Protocol):
    """One polarisation's solutions of B problems, as far as their method's `Envelopes` need them."""

    @property
    def reaction(self) -> Complexes:
        """The far field (B,) of the grooves' sources, continued to k_x = α* and k_z = ig*.

        It is their action back on the electron, so its residue at a resonance measures the energy in that resonance,
        however sharp it is. Terms without such poles, as from a flat face, may be left out.
        """

    def compacted(self) -> Self:
        """With the sources' strengths in single precision, which halves what has to be kept."""

    def __getitem__(self, rows: Integers) -> Self:
        """Some of the problems."""


class Emission(Solved, Protocol):
    """The whole of them."""

    def far_field(self, k_x: Reals, k_z: Reals) -> Complexes:
        """Toward D directions, shape (B, D). k_z is negative below the grating; −0.0 counts as below."""


class Envelopes(Protocol):
    """The far fields of many solves toward fixed directions, carried to the frequencies beside each solve.

    The sources follow the electron's phase exp(iαx), times an envelope that varies slowly with frequency. The envelope
    is kept, while the phases along the grating are those of the harmonic number p = (α − k_x)/2π that is asked for.
    """

    def add(self, emissions: Sequence[Any], directions: Integers, harmonics: tuple[float, float]) -> None:
        """Take B more solves, one set for each polarisation. They serve these directions and this range of p."""

    def at(self, solves: Integers, directions: Integers, harmonics: Reals) -> Complexes:
        """From n sets of solves (n, P), toward the directions (P,), at p (S, P): shape (polarisation, n, S, P).

        A phase that depends on p alone is left open.
        """


def digits_at(level: int) -> float:
    """The digits to which sums and quadratures are taken: well beyond those of the level's basis."""
    return level + 4.0


def cell_sums(values: Complexes, k_x: Reals, start: float = 0) -> Complexes:
    """Σ_n values[n] exp(−i k_x (start + n)), shape (K, columns), to 2e-9 of the sum of their sizes.

    An oversampled FFT is smoothed by a Kaiser–Bessel window, whose own transform is divided out beforehand.
    """
    cells = len(values)
    length, middle = scipy.fft.next_fast_len(_OVERSAMPLING * cells), cells // 2
    evened = values * _inverse_transform(cells, length)[:, None]
    padded = np.zeros((length, values.shape[1]), complex)
    padded[: cells - middle], padded[length - middle :] = evened[middle:], evened[:middle]
    spectrum = scipy.fft.fft(padded, axis=0, overwrite_x=True)
    place = k_x * (length / (2 * np.pi))
    before = np.floor(place)
    entries = ((before % length).astype(np.int32)[:, None] + _TAPS) % length
    weights = lagrange(place - before, _WINDOW_NODES) @ _window()
    starts = np.arange(0, weights.size + 1, len(_TAPS), dtype=np.int32)
    smoothing = scipy.sparse.csr_array((weights.ravel(), entries.ravel(), starts), (len(k_x), length))
    sums = real_product(smoothing, spectrum)
    sums *= np.exp(-1j * (start + middle) * k_x)[:, None]
    return sums


@functools.cache
def _window() -> Reals:
    """Its values (nodes, taps) for a place at each of Gauss's nodes between two entries."""
    offsets = (gauss(_WINDOW_NODES)[0][:, None] - _TAPS) / (len(_TAPS) / 2)
    return np.i0(_STEEPNESS * np.sqrt(1 - offsets**2))


@functools.lru_cache(maxsize=16)
def _inverse_transform(cells: int, length: int) -> Reals:
    """One over the window's transform, at each cell."""
    root = np.sqrt(_STEEPNESS**2 - (np.pi * len(_TAPS) * (np.arange(cells) - cells // 2) / length) ** 2)
    return root / (len(_TAPS) * np.sinh(root))
