"""Tables of the mouths' transform over the harmonic number p, one for each solve. All is kept in single precision."""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import scipy

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.finite.mouths.sources import Cells, nodes_for
from spgui.solvers.quadrature import cubic_weights, gauss, lagrange

_OVERSAMPLING = 6.0  # of the tables at level 1, where cubics then interpolate them to 4e-4 in the mean
# A long row's tables are smoothed by B-splines, whose transform is divided out cell by cell. That is as accurate.
_LONG, _LONG_OVERSAMPLING = 512, 3.2
_LONGEST_RUN = 16  # cells of a long row that may be taken as one
_IN_CACHE = 12_000  # numbers at a time


class Growing:
    """An array that is lengthened along its last axis, at a cost in proportion to its final size."""

    def __init__(self) -> None:
        self.array, self.length = np.empty(0, np.complex64), 0

    def append(self, values: Complexes) -> None:
        """Add columns."""
        stop = self.length + values.shape[-1]
        if stop > self.array.shape[-1]:
            longer = np.empty((*values.shape[:-1], 2 * stop), np.complex64)
            longer[..., : self.length] = self.array[..., : self.length]
            self.array = longer
        self.array[..., self.length : stop], self.length = values, stop


def fft_length(places: int, level: int, oversampling: float = _OVERSAMPLING, unit: int = 1) -> int:
    """For the table of so many places. It is a multiple of `unit`."""
    return unit * int(scipy.fft.next_fast_len(math.ceil(oversampling * 1.8 ** (level - 1) * (places + 4) / unit)))


class Tables:
    """With `steps` entries for each unit of p. They are interpolated by cubics, or by B-splines if `smoothed`."""

    def __init__(self, steps: int, *, smoothed: bool = False) -> None:
        self._steps, self._smoothed = steps, smoothed
        self._entries = Growing()  # (polarisation, entries)
        self._origins = np.empty(0, int)  # for each solve, where p = 0 would lie among them

    def append(self, tables: Complexes, low: int) -> None:
        """Those (polarisation, B, entries) of B more solves, which start at p = low / steps."""
        polarisations, count, entries = tables.shape
        self._origins = np.append(self._origins, self._entries.length - low + entries * np.arange(count))
        self._entries.append(tables.reshape(polarisations, -1))

    def at(self, solves: Integers, harmonics: Reals) -> Complexes:
        """From n sets of solves (n, P), at p (S, P): shape (polarisation, n, S, P)."""
        place = harmonics * self._steps
        before = np.floor(place)
        entries = (self._origins[solves] - 1)[:, None] + before.astype(int)
        cubic = (_spline_weights if self._smoothed else cubic_weights)((place - before).astype(np.float32))
        values = np.zeros((len(self._entries.array), *entries.shape), np.complex64)
        for step, weight in enumerate(cubic):
            for polarisation, value in enumerate(values):
                value += self._entries.array[polarisation, step:].take(entries) * weight.astype(np.complex64)
        return values


class CellTables(Tables):
    """For sources like these. Their phase is referred to the middle cell, at x = `middle`."""

    def __init__(self, like: Cells, level: int) -> None:
        cells = like.envelope.shape[1]
        long = cells >= _LONG * 10 ** (level - 1)  # a cell's own extent is left out, a part in N
        steps = fft_length(cells, level, _LONG_OVERSAMPLING, _LONGEST_RUN) if long else fft_length(cells, level)
        super().__init__(steps, smoothed=long)
        self._level, self.middle = level, like.start + cells // 2

    def add(self, sources: Sequence[Cells], alpha: Reals, harmonics: tuple[float, float]) -> None:
        """Take those of each polarisation for B more solves, over a range of p."""
        low, high = math.floor(harmonics[0] * self._steps) - 2, math.ceil(harmonics[1] * self._steps) + 3
        self.append(np.array([self._table(each, alpha, low, high) for each in sources]), low)

    def _table(self, sources: Cells, alpha: Reals, low: int, high: int) -> Complexes:
        """The mouths' transform (B, entries) at p = low / steps and so on, with its phase referred to the middle cell.

        A cell's own transform is smooth in p, so over each unit of p it is interpolated from a few values.
        """
        envelope, steps = sources.envelope.astype(np.complex64, copy=False), self._steps
        cells, parts = envelope.shape[1], []
        if self._smoothed:
            envelope = envelope * (np.sinc((np.arange(cells) - cells // 2) / steps) ** -4).astype(np.complex64)[:, None]
            if (run := min(_LONGEST_RUN, 2 ** math.floor(math.log2(0.6 * steps / (high - low))))) > 2:
                return self._narrow_table(sources, alpha, envelope, low, high, run)
        bounds = np.linspace(low, high, 1 + math.ceil(0.8 * (high - low) / steps)).round().astype(int).tolist()
        for start, stop in pairwise(bounds):
            nodes = nodes_for(np.pi * sources.reach * (stop - start) / steps, self._level + 2)
            harmonics = (start + (stop - start) * gauss(nodes)[0]) / steps
            transforms = sources.transforms(alpha[:, None] - 2 * np.pi * harmonics)
            by_cell = transforms.astype(np.complex64) @ envelope.swapaxes(1, 2)
            parts.append(interpolated_sums(by_cell, cells // 2, steps, start, stop))
        return np.hstack(parts).view(np.complex64)

    def _narrow_table(
        self, sources: Cells, alpha: Reals, envelope: Complexes, low: int, high: int, run: int
    ) -> Complexes:
        """Over a narrow range of p, the transform of a whole `run` of cells is smooth, which shortens the FFT."""
        (count, cells, functions), steps = envelope.shape, self._steps
        nodes = nodes_for(np.pi * (run / 2 + sources.reach) * (high - low) / steps, self._level + 2)
        harmonics = (low + (high - low) * gauss(nodes)[0]) / steps
        # The middle cell is the middle one of its run.
        before = math.ceil((cells // 2 - run // 2) / run)
        runs, first = before + math.ceil((cells - cells // 2 + run // 2) / run), before * run + run // 2 - cells // 2
        whole_runs = np.zeros((count, runs * run, functions), np.complex64)
        whole_runs[:, first : first + cells] = envelope
        of_cell = sources.transforms(alpha[:, None] - 2 * np.pi * harmonics).astype(np.complex64)
        transforms = of_cell[:, :, None] * phase_of(np.outer(harmonics, np.arange(run) - run // 2))[..., None]
        by_run = transforms.reshape(count, nodes, -1) @ whole_runs.reshape(count, runs, -1).swapaxes(1, 2)
        return interpolated_sums(by_run, before, steps // run, low, high).view(np.complex64)


def _spline_weights(t: Reals) -> tuple[Reals, Reals, Reals, Reals]:
    """The cubic B-splines about −1, 0, 1 and 2, at t."""
    rest = 1 - t
    first, last = rest * rest * rest / 6, t * t * t / 6
    return first, 2 / 3 - t * t + 3 * last, 2 / 3 - rest * rest + 3 * first, last


def interpolated_sums(terms: Complexes, middle: int, length: int, start: int, stop: int) -> Reals:
    """Entries `start` to `stop` of an inverse FFT of this `length`, as real and imaginary parts: (B, 2 × entries).

    The terms (B, nodes, places) change from entry to entry, and are given at Gauss's nodes over that range.
    """
    count, nodes, places = terms.shape
    padded = np.zeros((count, nodes, length), np.complex64)
    padded[..., : places - middle], padded[..., length - middle :] = terms[..., middle:], terms[..., :middle]
    sums = scipy.fft.ifft(padded, norm="forward", overwrite_x=True).view(np.float32)
    weights, parts = _even_weights(stop - start, nodes), []
    for turn in range(start - start % length, stop, length):  # the FFT repeats itself
        first, last = max(start, turn), min(stop, turn + length)
        own = sums[..., 2 * (first - turn) : 2 * (last - turn)]
        parts.append(np.einsum("bnp,np->bp", own, weights[:, 2 * (first - start) : 2 * (last - start)]))
    return np.hstack(parts)


def phase_of(turns: Reals) -> Complexes:
    """exp(2πi turns), in single precision."""
    flat, phase = turns.ravel(), np.empty(turns.size, np.complex64)
    for start in range(0, turns.size, _IN_CACHE):
        some, own = flat[start : start + _IN_CACHE], phase[start : start + _IN_CACHE]
        angle = (some - np.rint(some)).astype(np.float32) * np.float32(2 * np.pi)
        own.real, own.imag = np.cos(angle), np.sin(angle)
    return phase.reshape(turns.shape)


@functools.lru_cache(maxsize=32)
def _even_weights(entries: int, nodes: int) -> Reals:
    """From Gauss's nodes to evenly spaced places: (nodes, 2 × entries), for a real and an imaginary part each."""
    return np.repeat(lagrange(np.arange(entries) / entries, nodes).T, 2, axis=1).astype(np.float32)
