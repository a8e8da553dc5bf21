"""What a grating's side edges take from the drive of an electron. docs/real-beamline.md derives it.

An electron at the height z drives the top with the footprint K(y) = q z K₁(qρ)/(πρ), where ρ² = y² + z² and q = k/βγ.
Its transform at the wavenumber a across the beam is exp(−gz). Only the part within the width acts, so each edge
takes away a tail

    t(d) = ∫ K(d + u) exp(−iau) du,  u from 0 to ∞,

where d is the electron's distance from that edge. K is a sum of Gaussians, whose tails are known. The beam's means
of the tails are smooth once their phase is taken out, and are tabulated over q and a. Lengths are in metres.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from spgui.model.arrays import Complexes, Reals
from spgui.model.beam import Beam
from spgui.physics import trajectories
from spgui.physics.trajectories import Passage
from spgui.solvers.finite.mouths.tables import phase_of
from spgui.solvers.quadrature import cubic, gauss_panels, jacobi_matrix

_STEP = 0.2  # of the tables, in ln q and in asinh of a
_GAUSSIAN_STEP = 0.35  # in the logarithm of the Gaussians' variance
_UNSEEN = 18.0  # qρ beyond which an edge has no effect
_FAINTER = 9.0  # the same, less gz: the tail is then lost against the whole drive
_STATIC = 1e-4  # qρ below which the footprint is that of a charge at rest
_SHARPEST = 1e6  # aρ beyond which the tails are taken as they are there
_LEAST_RUN, _RUN_STEP = 1000, 0.025  # points, and the step in ln q between those that are looked up
_HEIGHTS = 10
_REACH = 4.5  # of a Gaussian beam, in rms sizes


def tails(z: Reals, distance: Reals, q: Reals, across: Reals) -> Complexes:
    """t for every combination of the four, shape (z, q, distance, across)."""
    least, most = math.hypot(z.min(), distance.min()), math.hypot(z.max(), distance.max())
    widest = min(40 / q.min() ** 2 + most / q.min(), (1e5 * most) ** 2)
    tau = np.exp(np.arange(math.log(min(least**2 / 160, least / (8 * q.max()))), math.log(widest), _GAUSSIAN_STEP))
    shares = z[:, None] / np.sqrt(4 * np.pi * tau) * np.exp(-(z[:, None] ** 2) / (4 * tau)) * _GAUSSIAN_STEP
    shares = shares[:, None] * np.exp(-np.outer(q**2, tau))
    root = np.sqrt(tau)[:, None, None]
    reach = distance[:, None] / (2 * root)
    of_gaussians = np.exp(-(reach**2)) * special.wofz(1j * reach - across * root) / 2
    summed = shares.reshape(-1, len(tau)) @ of_gaussians.reshape(len(tau), -1).view(float)
    return summed.view(complex).reshape(len(z), len(q), len(distance), len(across))


@dataclass(frozen=True)
class Electrons:
    """A few that stand for the beam: every combination of a height and a sideways place."""

    z: Reals
    z_shares: Reals
    y: Reals  # across the beam, from its centre
    y_shares: Reals
    edges: tuple[float, float]  # how far the centre is inside the edges toward −y and +y

    @classmethod
    def of(cls, passage: Passage, beam: Beam) -> "Electrons":
        """`beam` is one of the passage's `sideways`."""
        edges = trajectories.edges(beam, passage.width) if passage.width else (math.inf, math.inf)
        z, z_shares = _heights(passage)
        z = np.maximum(z, 1e-7 * (passage.width or 0))
        return cls(z, z_shares, *_places(beam, edges, float(z @ z_shares / (z_shares.sum() or 1))), edges)

    @property
    def inside(self) -> Reals:
        """One for the places within the width, else zero."""
        return 1.0 * ((self.y > -self.edges[0]) & (self.y < self.edges[1]))

    @property
    def distances(self) -> Reals:
        """From each edge, shape (2, places). They are negative beyond it."""
        return np.array([self.edges[0] + self.y, self.edges[1] - self.y])

    def edge_terms(self, q: Reals, across: Reals) -> Complexes:
        """What each edge takes away, with its phase referred to that edge: (edge, z, q, place, across)."""
        distances, terms = self.distances, []
        for distance, toward in zip(distances, (-1, 1), strict=True):
            tail = tails(self.z, abs(distance), q, toward * across)
            terms.append(np.where(distance[:, None] > 0, tail, -tail.conj()))  # from beyond, the edge adds its tail
        return np.array(terms)

    def drives(self, q: float, across: Reals, scale: Reals) -> Complexes:
        """Each one's drive (z, place, across), with its phase referred to the beam's centre.

        The part exp(−gz) is multiplied by `scale`, which mends what the few heights miss of a steep exponential.
        """
        whole = (scale * np.exp(-np.outer(self.z, np.hypot(q, across))))[:, None] * np.exp(
            -1j * np.outer(self.y, across)
        )
        if math.isinf(self.edges[0]):
            return whole
        left, right = self.edge_terms(np.array([q]), across)[:, :, 0]
        cut = left * np.exp(1j * across * self.edges[0]) + right * np.exp(-1j * across * self.edges[1])
        return whole * self.inside[:, None] - cut


def _heights(passage: Passage) -> tuple[Reals, Reals]:
    """Gauss's rule for the distribution of √z, which serves both steep and slow functions of z."""
    x, steps = passage.stations()
    z, shares = passage.heights(x)
    root, shares = np.sqrt(z).ravel(), (steps[:, None] * shares).ravel()
    if not (total := shares.sum()) > 1e-200:
        return np.array([passage.beam.height]), np.zeros(1)
    mean = root @ shares / total
    spread = math.sqrt((root - mean) ** 2 @ shares / total)
    if spread < 1e-4 * mean or not mean:
        return np.array([mean**2]), np.array([total])
    count, place = 3 if spread < 0.03 * mean else _HEIGHTS, (root - mean) / spread
    nodes, vectors = np.linalg.eigh(jacobi_matrix(place, shares, count))
    return (mean + spread * nodes) ** 2, total * vectors[0] ** 2


def _places(beam: Beam, edges: tuple[float, float], height: float) -> tuple[Reals, Reals]:
    """The tails change over an electron's height, so the places crowd toward an edge that lies within the beam."""
    reach = _REACH * beam.sigma_y + beam.slab_width / 2
    if not reach:
        return np.zeros(1), np.ones(1)
    breaks = [np.linspace(-reach, reach, 5 if 5 * reach < min(map(abs, edges)) < math.inf else 7)]
    steps = max(height, reach / 300) * 4.0 ** np.arange(-1, 5)
    steps = steps[steps < reach / 2]
    breaks += [edge + np.concatenate([-steps, [0], steps]) for edge in (-edges[0], edges[1]) if abs(edge) < 1.5 * reach]
    y, shares = gauss_panels(np.unique(np.concatenate(breaks).clip(-reach, reach)), 4)
    shares *= trajectories.normal_density(y, beam.sigma_y) if beam.sigma_y else 1
    return y, shares / shares.sum()


@dataclass(frozen=True)
class EdgeTerms:
    """What the edges add to the beam's means of the drive, at some points."""

    alone: Reals  # to the mean square, by the tails themselves
    mixed: Reals  # the same by their products with the whole drive, over its rms exp(−gz)
    amplitude: Complexes  # to the mean, with its phase referred to the beam's centre


class Window:
    """The tables of one stretch of a passage. `on_axis`, they serve only a = 0, and cost far less."""

    def __init__(self, electrons: Electrons, *, on_axis: bool) -> None:
        self._edges, distances = np.array(electrons.edges), abs(electrons.distances)
        self.nearest = math.hypot(electrons.z.min(), distances.min())
        farthest = math.hypot(electrons.z.max(), distances.max())
        self._least_q, self._unit = _STATIC / farthest, 0.03 / farthest
        self._rows = 4 + math.ceil(math.log(_UNSEEN / self.nearest / self._least_q) / _STEP)
        self._columns = 1 if on_axis else math.ceil(math.asinh(_SHARPEST / farthest / self._unit) / _STEP)
        # An edge within the beam meets electrons at every distance, so its products have no phase to take out.
        self._carriers = np.where(abs(self._edges) > abs(electrons.y).max(), self._edges, 0)
        q = self._least_q * np.exp(_STEP * np.arange(self._rows))
        across = self._unit * np.sinh(_STEP * np.arange(self._columns))
        parts = [self._means(electrons, q, some) for some in np.array_split(across, math.ceil(len(across) / 12))]
        self._tables = np.concatenate(parts, axis=1).reshape(-1, 6).astype(np.complex64)

    def _means(self, electrons: Electrons, q: Reals, across: Reals) -> Complexes:
        """The tables' entries (q, across, 6), each over the factor exp(−qρ) of the nearest edge."""
        terms = electrons.edge_terms(q, across) * np.exp(q * self.nearest)[:, None, None]
        left, right = terms

        def mean(values: Complexes) -> Complexes:
            return electrons.y_shares @ np.tensordot(electrons.z_shares, values, 1)

        decay = np.exp(-np.multiply.outer(electrons.z - electrons.z.min(), np.hypot.outer(q, across)))
        decay /= np.sqrt(np.tensordot(electrons.z_shares, decay**2, 1)) + 1e-300
        mixed = []
        for term, distance, carrier, toward in zip(terms, electrons.distances, self._carriers, (-1, 1), strict=True):
            phase = electrons.inside[:, None] * np.exp(-1j * toward * np.outer(distance - carrier, across))
            mixed.append(mean(term * decay[:, :, None] * phase))
        squares = mean((terms.real**2 + terms.imag**2).sum(axis=0))
        return np.stack([squares, mean(left * right.conj()), *mixed, mean(left), mean(right)], axis=-1)

    def terms(self, q: Reals, across: Reals) -> EdgeTerms:
        """At flat arrays of wavenumbers."""
        values = self._along_rays(q, abs(across))
        values = np.where(across[:, None] < 0, values.conj(), values).T
        fall, toward = np.exp(-q * self.nearest), np.array([[-1], [1]])
        at_edges, carried = (
            phase_of(toward * np.outer(each, across) / (-2 * np.pi)) for each in (self._edges, self._carriers)
        )
        return EdgeTerms(
            alone=fall**2 * (values[0].real + 2 * (values[1] * at_edges[0] * at_edges[1].conj()).real),
            mixed=-2 * fall * (values[2:4] * carried).real.sum(axis=0),
            amplitude=-fall * (values[4:] * at_edges).sum(axis=0),
        )

    def _along_rays(self, q: Reals, across: Reals) -> Complexes:
        """An integral over frequency asks for long runs of one a/q. Each is interpolated from a few of its points."""
        ratio = across / q
        starts = np.flatnonzero(abs(np.diff(ratio, prepend=-1)) > 1e-9 * ratio).tolist()
        if len(starts) * _LEAST_RUN > len(q):
            return self._interpolated(q, across)
        values = np.empty((len(q), 6), np.complex64)
        for run in map(slice, starts, [*starts[1:], len(q)]):
            place = np.log(q[run] / q[run].min()) / _RUN_STEP
            knots = q[run].min() * np.exp(_RUN_STEP * np.arange(int(place.max()) + 2))
            known, before = self._interpolated(knots, knots * ratio[run.start]).astype(np.complex64), place.astype(int)
            values[run] = known[before] + np.diff(known, axis=0)[before] * (place - before).astype(np.float32)[:, None]
        return values

    def _interpolated(self, q: Reals, across: Reals) -> Complexes:
        rows, row_weights = cubic(np.log(np.maximum(q / self._least_q, 1)) / _STEP, self._rows)
        if self._columns == 1:
            return (self._tables[rows + np.arange(4)[:, None]] * row_weights[..., None]).sum(axis=0)
        columns, column_weights = cubic(np.arcsinh(across / self._unit) / _STEP, self._columns)
        stencil = (self._columns * np.arange(4)[:, None] + np.arange(4)).ravel()
        weights = (row_weights[:, None] * column_weights).reshape(16, -1).T.astype(np.float32)
        entries = self._tables.view(np.float32)[(rows * self._columns + columns)[:, None] + stencil]
        return (weights[:, None] @ entries)[:, 0].view(np.complex64)


@functools.lru_cache(maxsize=32)
def electrons_of(passage: Passage, beam: Beam) -> Electrons:
    """Those of one stretch."""
    return Electrons.of(passage, beam)


@functools.lru_cache(maxsize=32)
def _window(passage: Passage, beam: Beam, *, on_axis: bool) -> Window:
    return Window(electrons_of(passage, beam), on_axis=on_axis)


def edge_terms(passage: Passage, beam: Beam, q: Reals, across: Reals) -> EdgeTerms | None:
    """For one stretch of a passage, at wavenumbers of one shape; None where no edge is within the field's reach."""
    if passage.width is None:
        return None
    electrons = electrons_of(passage, beam)
    to_edge = q * math.hypot(electrons.z.min(), abs(electrons.distances).min())
    seen = to_edge < np.minimum(_UNSEEN, _FAINTER + np.hypot(q, across) * electrons.z.max())
    if not seen.any():
        return None
    found = _window(passage, beam, on_axis=not across[seen].any()).terms(q[seen], across[seen])
    everywhere = EdgeTerms(np.zeros(q.shape), np.zeros(q.shape), np.zeros(q.shape, complex))
    for name, values in vars(found).items():
        getattr(everywhere, name)[seen] = values
    return everywhere
