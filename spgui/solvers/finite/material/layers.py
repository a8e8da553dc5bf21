"""Green's identity in one medium over a whole surface, as an operator. Lengths are in periods.

For one scalar field u with the flux ψ + ∂v/∂t, where v is the other polarisation's share, the equations' terms are

    (±½ − D) u + S ψ + T v            T v = S ∂v/∂t

with + in the vacuum and − in the material. The derivative has a point source at each end of each panel, so T needs
nothing of a panel's neighbours. A patch's *densities* are u, ψ and v side by side; v is left out where k_y = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from spgui.model.arrays import Complexes, Integers, Reals
from spgui.solvers.boundary.layer_potentials import Layers
from spgui.solvers.boundary.mesh import Mesh
from spgui.solvers.finite.surface.interactions import ITSELF
from spgui.solvers.finite.surface.patches import Patch, Surface
from spgui.solvers.finite.surface.point_sources import Points
from spgui.solvers.finite.surface.skeleton import Skeletons
from spgui.solvers.finite.surface.toeplitz import BlockToeplitz
from spgui.solvers.quadrature import lagrange

VACUUM = 0  # the medium outside; 1 is the material
_DIED_OUT = 30.0  # Im κ times a distance, beyond which nothing arrives

NearBlocks = dict[tuple[Patch, Patch], dict[int, Complexes]]
"""For a target and a source, and the number of periods by which the target is moved: (nodes, layers, sources)."""


def panel_ends(mesh: Mesh) -> tuple[Complexes, Reals]:
    """The ends of all panels, and from values at the nodes to the steps (ends, nodes) that each panel makes there."""
    heading = np.sign(mesh.b - mesh.a).tolist()
    values = [sign * lagrange(np.array([0.0, 1]), count) for sign, count in zip(heading, mesh.count, strict=True)]
    steps = scipy.linalg.block_diag(*(each * [[1], [-1]] for each in values))
    return np.column_stack([mesh.anchor, mesh.anchor + mesh.chords]).ravel(), steps


def near_shifts(surface: Surface, target: tuple[Patch, int], source: tuple[Patch, int]) -> tuple[int, ...]:
    """The numbers of periods from a source's copy to a target's copy, at which the two are too near for skeletons."""
    (receiver, receivers), (sender, senders) = target, source
    first = int(np.ceil(sender.span[0] - surface.gap - receiver.span[1]))
    last = int(np.floor(sender.span[1] + surface.gap - receiver.span[0]))
    return tuple(range(max(first, 1 - senders), min(last, receivers - 1) + 1))


def near_blocks(surface: Surface, kappas: Sequence[complex], *, coupled: bool) -> list[NearBlocks]:
    """Those of the vacuum, and of the material if there is a second κ. They share their quadratures."""
    blocks: list[NearBlocks] = [{} for _ in kappas]
    for source, senders in surface.parts:
        ends, steps = panel_ends(source.sources)
        for target, receivers in surface.parts:
            shifts = near_shifts(surface, (target, receivers), (source, senders))
            for shift, layers in _layers_by_shift(surface, source, target, shifts, kappas).items():
                for medium, (kappa, (single, double)) in enumerate(zip(kappas, layers, strict=True)):
                    parts = [-double, single]
                    if coupled:
                        poles, targets = (Points.at(each, surface.tails) for each in (ends, target.targets))
                        of_steps = poles.fields_at_shifts(kappa, targets, np.array([float(shift)]))[0] @ steps
                        parts.append(single @ source.sources.derivative + of_steps)
                    block = _in_equations(target, np.hstack(parts), medium).reshape(target.size, len(parts), -1)
                    if source is target and not shift:
                        nodes = np.arange(target.size)
                        block[nodes, 0, nodes] += 0.5 if medium == VACUUM else -0.5
                    blocks[medium].setdefault((target, source), {})[shift] = block
    return blocks


def _in_equations(target: Patch, fields: Complexes, medium: int) -> Complexes:
    """The material's field is outgoing outside the body, so its equations have no false resonances to remove."""
    return target.equations(fields) if medium == VACUUM else fields[: target.size]


def _layers_by_shift(
    surface: Surface, source: Patch, target: Patch, shifts: tuple[int, ...], kappas: Sequence[complex]
) -> dict[int, Complexes]:
    """S and D by quadrature, each (media, 2, target's targets, source's sources)."""

    def evaluated(layers: Layers) -> Complexes:
        if len(kappas) > 1:
            return layers(np.array(kappas))
        return np.array([[layers.at(kappas[0].real, double) for double in (False, True)]])

    found = {}
    if source is target:
        found[0] = np.concatenate([evaluated(layers) for layers in surface.own_layers(source)], axis=2)
    if not (apart := tuple(shift for shift in shifts if shift not in found)):
        return found
    # Only a cell may be moved: an end's x is complex where it lies, in the tails of a plane.
    if target is surface.cell:
        layers, axis = surface.layers_between(source, ITSELF, target, apart), 2
    else:
        layers, axis = surface.layers_between(source, tuple(-shift for shift in apart), target, ITSELF), 3
    return found | dict(zip(apart, np.split(evaluated(layers), len(apart), axis=axis), strict=True))


@dataclass(frozen=True)
class _Skeleton:
    """The points that stand for a patch toward distant ones."""

    dipoles: Points
    poles: Points
    gathering: Complexes  # (dipoles + poles, layers, sources)
    spreading: Complexes  # (poles, nodes): the poles receive the field too

    @classmethod
    def of(
        cls, patch: Patch, surface: Surface, skeletons: Skeletons, medium: int, kind: type, *, coupled: bool
    ) -> "_Skeleton":
        mesh, double = patch.sources, skeletons.of_sources(patch, double=True)
        # The ends of the panels are sources, and the inner points are targets. A pole's kernel serves both.
        (ends, steps), inner = panel_ends(mesh), patch.inner[: len(patch.inner) * (medium == VACUUM)]
        points = Points.at(np.concatenate([mesh.points, inner, ends[: len(ends) * coupled]]), surface.tails)
        chosen, interpolation = skeletons.decomposed(points, patch)
        of_nodes, of_inner, of_ends = np.split(interpolation, [len(mesh), len(mesh) + len(inner)], axis=1)

        dipoles, single = len(double.points), of_nodes * mesh.rule[1]
        gathering: Complexes = np.zeros((dipoles + len(chosen), 2 + coupled, len(mesh)), kind)
        gathering[:dipoles, 0], gathering[dipoles:, 1] = -double.matrix, single
        if coupled:
            gathering[dipoles:, 2] = single @ mesh.derivative + of_ends @ steps
        spreading = _in_equations(patch, np.hstack([of_nodes[:, : patch.size], of_inner]).T, medium).T
        return cls(double.points, points[chosen], gathering, spreading.astype(kind))


class Identity:
    """The operator of one medium. Densities have the shape (B, copies, layers, sources), for B scalar fields.

    `kind` is the complex type in which it is kept and applied.
    """

    def __init__(
        self, surface: Surface, kappa: complex, medium: int, near: NearBlocks, tolerance: float, kind: type
    ) -> None:
        self._surface, self._kappa, self._kind = surface, kappa, kind
        self._near: NearBlocks = {
            pair: {shift: block.astype(kind, copy=False) for shift, block in blocks.items()}
            for pair, blocks in near.items()
        }
        self._copies, coupled = dict(surface.parts), next(iter(near.values()))[0].shape[1] > 2
        near_places = sum(map(len, near.values()))
        places = sum(
            senders + receivers - 1 for senders in self._copies.values() for receivers in self._copies.values()
        )
        self._reaches_far = near_places < places and kappa.imag * surface.gap < _DIED_OUT
        self._skeletons: dict[Patch, _Skeleton] = {}
        self._neighbours = {patch: [each for each in self._copies if (patch, each) in near] for patch in self._copies}
        self._lone_far: dict[Patch, Complexes] = {}  # from the strengths of all sources; of the ends, for a cell
        if not self._reaches_far:
            return
        skeletons = Skeletons(surface, kappa, tolerance)
        for patch in self._copies:
            self._skeletons[patch] = _Skeleton.of(patch, surface, skeletons, medium, kind, coupled=coupled)
        if cell := surface.cell:
            self._between_cells = self._far_kernels(cell, cell)
            self._toeplitz = BlockToeplitz(self._between_cells)
        for target in self._copies:
            if rows := [self._flat_kernels(target, source) for source in self._dense_sources(target)]:
                self._lone_far[target] = np.hstack(rows)

    def _dense_sources(self, target: Patch) -> list[Patch]:
        return [source for source in self._copies if not (source is target is self._surface.cell)]

    def _far_kernels(self, target: Patch, source: Patch) -> Complexes:
        """For each shift of the target against the source: (shifts, targets, strengths), and zero where it is near."""
        shifts = np.arange(1 - self._copies[source], self._copies[target])
        far = ~np.isin(shifts, list(self._near.get((target, source), ())))
        sending, targets = self._skeletons[source], self._skeletons[target].poles
        kernels: Complexes = np.zeros((len(shifts), len(targets), len(sending.gathering)), self._kind)
        of_each = [
            each.fields_at_shifts(self._kappa, targets, 1.0 * shifts[far]) for each in (sending.dipoles, sending.poles)
        ]
        kernels[far] = np.concatenate(of_each, axis=2)
        return kernels

    def _flat_kernels(self, target: Patch, source: Patch) -> Complexes:
        """Where at most one of the two has copies: (copies × targets, copies × strengths)."""
        kernels = self._far_kernels(target, source)
        if self._copies[source] == 1:
            return kernels.reshape(-1, kernels.shape[2])
        return kernels[::-1].swapaxes(0, 1).reshape(kernels.shape[1], -1)

    def silence(self, count: int) -> dict[Patch, Complexes]:
        """The strengths of so many fields that have no densities yet."""
        sizes = {patch: len(skeleton.gathering) for patch, skeleton in self._skeletons.items()}
        return {patch: np.zeros((count, n * sizes.get(patch, 0)), self._kind) for patch, n in self._copies.items()}

    def strengths(self, source: Patch, densities: Complexes, columns: slice) -> Complexes:
        """On the skeleton, shape (B, copies × strengths). `columns` are the sources that carry the densities."""
        if not self._reaches_far:
            return np.empty((len(densities), 0), self._kind)
        gathering = self._skeletons[source].gathering[..., columns]
        return _applied(gathering, densities).reshape(len(densities), -1)

    def far_terms(self, target: Patch, strengths: dict[Patch, Complexes]) -> Complexes:
        """From the strengths of all patches to a target's terms (B, copies, nodes)."""
        count, copies = len(strengths[target]), self._copies[target]
        if not self._reaches_far:
            return np.zeros((count, copies, target.size), self._kind)
        spreading = self._skeletons[target].spreading
        fields: Complexes = np.zeros((count, copies * len(spreading)), self._kind)
        if target in self._lone_far:
            fields += np.hstack([strengths[each] for each in self._dense_sources(target)]) @ self._lone_far[target].T
        if target is self._surface.cell:
            fields += self._toeplitz.multiply(strengths[target])
        return (fields.reshape(count * copies, -1) @ spreading).reshape(count, copies, -1)

    def add_near_terms(
        self, terms: Complexes, target: Patch, densities: dict[Patch, Complexes], *, of_aperture: bool = False
    ) -> None:
        """Add those of the patches that have densities, on their nodes or on their apertures."""
        for source in self._neighbours[target]:
            if source in densities:
                columns = slice(source.size, None) if of_aperture else slice(source.size)
                for shift, block in self._near[target, source].items():
                    first, stop = max(shift, 0), min(self._copies[source] + shift, self._copies[target])
                    terms[:, first:stop] += _applied(
                        block[..., columns], densities[source][:, first - shift : stop - shift]
                    )

    def ring(self, patch: Patch) -> Complexes:
        """A patch's copies closed into a ring (T. Chan's circulant), for each phase: (copies, nodes, layers, nodes)."""
        copies, near = self._copies[patch], self._near[patch, patch]

        def weights(shifts: Integers) -> Complexes:
            return (1 - abs(shifts) / copies) * np.exp(-2j * np.pi * np.outer(np.arange(copies), shifts) / copies)

        by_shift = np.array([block[..., : patch.size] for block in near.values()])
        blocks = np.tensordot(weights(np.array(list(near))).astype(self._kind), by_shift, 1)
        if copies > 1 and self._reaches_far:
            skeleton, share = self._skeletons[patch], (np.arange(copies) / copies)[:, None, None]
            column = (1 - share) * self._between_cells[copies - 1 :]
            column[1:] += share[1:] * self._between_cells[: copies - 1]
            gathering = skeleton.gathering[..., : patch.size].reshape(len(skeleton.gathering), -1)
            by_phase = scipy.fft.fft(column, axis=0).astype(self._kind) @ gathering
            blocks += (skeleton.spreading.T @ by_phase).reshape(blocks.shape)
        return blocks


def _applied(block: Complexes, densities: Complexes) -> Complexes:
    """(rows, layers, sources) on (B, copies, layers, sources) gives (B, copies, rows)."""
    count, copies = densities.shape[:2]
    return (densities.reshape(count * copies, -1) @ block.reshape(len(block), -1).T).reshape(count, copies, -1)
