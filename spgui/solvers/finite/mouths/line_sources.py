"""A long row of equal mouths as the source of one order's band, at a cost that hardly grows with its length.

The envelope is smooth but for the row's ends. So all the mouths radiate only into the core of the line, where the
harmonic number p is close to the order. Further out, a stretch of mouths at each end stands for the row. It fades out
so smoothly toward the middle that the fading itself radiates only into the core.

That leaves out part of any wave that runs along the grooves for longer than a stretch, and leaks as it goes. Each solve
measures how much.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.finite.mouths.rectangle_sources import RectangleSources
from spgui.solvers.finite.mouths.sources import Cells, nodes_for
from spgui.solvers.finite.mouths.tables import fft_length, interpolated_sums, phase_of
from spgui.solvers.quadrature import gauss, lagrange

RANK = 7
STRETCH = 2**RANK  # mouths
_STEEPNESS = 10.0  # of the Kaiser window whose sum is the fading; its side lobes are 2e-4
REACH = _STEEPNESS / (math.pi * STRETCH)  # of the core to each side of the order: that of the window's main lobe
ACROSS_BAND = gauss(3)[0] - 0.5  # the p less the order between which a mouth's transform is roughly interpolated
BINS = 120  # in a band, of what is left out
_MARGIN = 2.0  # a wave that hardly leaks is nearly a zero of the mouths' transform, which three values place roughly


@functools.cache
def fading() -> Reals:
    """The share of each mouth of the first stretch that belongs to the end."""
    window = np.kaiser(STRETCH, _STEEPNESS)
    return np.cumsum(window[::-1])[::-1] / window.sum()


@functools.lru_cache(maxsize=4)
def _band_weights(length: int) -> Reals:
    """From `ACROSS_BAND` to each entry of an FFT, for its real and its imaginary part: (3, 2 × length)."""
    return np.repeat(lagrange(np.fft.fftfreq(length) + 0.5, len(ACROSS_BAND)).T, 2, axis=1).astype(np.float32)


def left_out(strengths: Complexes, of_line: Reals, kappa: Reals) -> Reals:
    """The error (B, BINS) of the row's squared transform outside the core, as a mean over each bin.

    `strengths` (B, 3, mouths) are the envelope's, times a mouth's transforms `ACROSS_BAND`.
    `of_line` (B,) is the k_x of the line. Only what lies within |k_x| < κ radiates.
    """
    cells = strengths.shape[-1]
    length = BINS * scipy.fft.next_fast_len(math.ceil((cells + 4 * STRETCH) / BINS))
    both = np.zeros((2, *strengths.shape[:2], length), np.complex64)
    both[0, ..., :cells] = strengths
    both[1, ..., :STRETCH] = strengths[..., :STRETCH] * fading()
    both[1, ..., cells - STRETCH : cells] = strengths[..., -STRETCH:] * fading()[::-1]
    spectra = scipy.fft.ifft(both, norm="forward", overwrite_x=True).view(np.float32)
    whole, of_ends = np.einsum("ebnp,np->ebp", spectra, _band_weights(length)) ** 2
    offsets = np.fft.fftfreq(length)
    counts = (abs(offsets) > REACH) & (abs(of_line[:, None] - 2 * np.pi * offsets) < kappa[:, None])
    errors = (whole - of_ends) * counts.repeat(2, axis=1)
    return np.fft.fftshift(abs(errors.reshape(len(kappa), BINS, -1).sum(axis=2)), axes=1) * (_MARGIN * BINS / length)


@dataclass(frozen=True)
class Core:
    """The middle of one order's line, for a row whose first mouth is at x = `start`."""

    order: int
    cells: int
    start: float
    level: int

    @property
    def middle(self) -> float:
        """The x to which its phase is referred."""
        return self.start + self.cells // 2

    @property
    def steps(self) -> int:
        """The entries of its table for a unit of p."""
        return STRETCH * fft_length(self.cells // STRETCH, self.level)

    @property
    def entries(self) -> range:
        """Those of its table, counted from the order."""
        half = math.ceil(REACH * self.steps) + 3
        return range(-half, half)

    @functools.cached_property
    def offsets(self) -> Reals:
        """The p less the order between which the transform of a stretch is interpolated."""
        span = len(self.entries) / self.steps
        return span * (gauss(nodes_for(math.pi * (STRETCH + 1) * span / 2, self.level + 3))[0] - 0.5)

    def table(self, transforms: Complexes) -> Complexes:
        """The row's transform (B, entries), from those (B, offsets, stretches) about each stretch's first mouth."""
        entries, central = self.entries, self.cells // 2 // STRETCH
        about_middles = (transforms * np.exp(-1j * np.pi * self.offsets * STRETCH)[:, None]).astype(np.complex64)
        sums = interpolated_sums(about_middles, central, self.steps // STRETCH, entries.start, entries.stop)
        shift = central * STRETCH + STRETCH // 2 - self.cells // 2
        return sums.view(np.complex64) * phase_of(np.arange(entries.start, entries.stop) * (shift / self.steps))


@dataclass(frozen=True)
class LineEmission:
    """B solutions, as far as the band of the `core`'s order needs them. The rest is as in a `MouthEmission`."""

    polarisation: int
    kappa: Reals  # (B,)
    alpha: Reals
    core: Core
    in_core: Complexes  # (B, entries) its table
    near_ends: tuple[Cells, ...]  # the first stretch and the last, faded
    left_out: Reals  # (B, BINS)
    ends: RectangleSources | None
    reaction: Complexes

    def __getitem__(self, rows: Integers) -> Self:
        arrays = {name: getattr(self, name)[rows] for name in ("kappa", "alpha", "in_core", "left_out", "reaction")}
        near_ends = tuple(replace(each, envelope=each.envelope[rows]) for each in self.near_ends)
        return replace(self, near_ends=near_ends, ends=self.ends and self.ends[rows], **arrays)

    def compacted(self) -> Self:
        """It is in single precision from the start."""
        return self
