"""dW/dωdΩ at single frequencies, on the lines and off them. Only the finite theory has it, whichever is chosen."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spgui.model.arrays import Integers, Reals
from spgui.model.constants import LIGHT_SPEED
from spgui.model.setup import Setup
from spgui.physics import bunches, finite, kinematics, single_frequency, sources, weights
from spgui.physics.kinematics import Component
from spgui.physics.sources import Source
from spgui.physics.theories import beamline, finite_material, finite_sums, hardware, line_scales
from spgui.physics.theories.estimate import Caveat, Doubts, Estimate
from spgui.physics.theories.interface import Context
from spgui.physics.theories.line import side_index
from spgui.physics.trajectories import passage_of
from spgui.solvers.finite import far_field
from spgui.solvers.methods import conducts_well
from spgui.solvers.problem import ABOVE, H, TooLarge

_MAP_TOLERANCE = 5e-3
_BESIDE_PERFECT = 0.1  # of the accuracy: a lossy metal's tolerance, where the points next to it neglect the loss
_LOSSY_PLANE = Caveat("skin", "The flagged points lie too close to the lossy plane round the grooves.", "block")


@dataclass(frozen=True)
class Points:
    """P of them: k per period, the direction, and the distance in metres unless it is endless."""

    k: Reals
    theta: Reals
    phi: Reals
    distance: Reals | None = None


def methods(solved: Setup, points: Points, tolerance: float) -> str:
    """The names of those that solve at the points."""
    return finite.method_names(solved.grating, points.k, tolerance)


def _in_material(setup: Setup, solve: Callable[[Setup], Estimate], *, perfect: bool) -> Estimate:
    """A perfect conductor stands for a good one where it may, and where the grating is too large for anything else."""
    if not perfect:
        try:
            return solve(setup)
        except TooLarge:
            if not conducts_well(setup.grating):
                raise
    return solve(finite_material.as_perfect(setup))


def _material_doubts(setup: Setup, points: Points, component: Component, method: str) -> Doubts:
    """For a plain beam and a far point, the solver has measured the error of the surface impedance itself."""
    if not finite_material.is_solved(method):
        return finite_material.doubts(setup, component, method)
    if points.distance is None:
        plain = passage_of(setup).level and not setup.beam.spreads
        return {} if plain else finite_material.doubts(setup, component, method)
    doubts = finite_material.doubts(setup, component, method)
    if hardware.lies_in_plane(setup.grating):
        # The way to a near point takes the plane for a perfect mirror, and its reflection differs by about 4Z/sin χ.
        rise = abs(kinematics.grating_axes(setup.beam, points.theta, points.phi)[2]) + 1e-9
        doubts[_LOSSY_PLANE] = 4 * abs(hardware.permittivity(setup.grating, points.k)) ** -0.5 / rise
    return doubts


def judged(
    setup: Setup,
    points: Points,
    energy: Reals,
    error: Reals,
    tolerance: float,
    accuracy: float,
    counting: Reals | float = 1,
    solved: Setup | None = None,
) -> Estimate:
    """`energy` (P, ·) is that of the design's beam, per electron. Errors are judged times `counting`.

    `solved` is the design with a perfect conductor, if that has stood for it.
    """
    grating, (k, theta, phi) = setup.grating, (points.k, points.theta, points.phi)
    component = kinematics.component_toward(setup.beam, k, theta, phi)
    harmonics = k * kinematics.wavelength_ratio(setup.beam, theta, 1) / (2 * np.pi)
    scale = finite.energy_scale(setup.beam, theta, phi) / (energy.sum(axis=1) + 1e-300)
    ends = np.minimum(line_scales.end_intensity(component, harmonics) * scale, 1e100)
    method = methods(solved or setup, points, tolerance)
    doubts = _material_doubts(setup, points, component, method) | beamline.line_shape_doubts(setup, component)
    for caveat, on_the_line in _width_doubts(setup, component, points.distance).items():
        # Between the lobes the edges still radiate, about as the ends would for the same drive.
        doubts[caveat] = on_the_line + beamline.edge_amplitude(setup, component) * np.sqrt(ends)
    name = finite_sums.name(grating, method)
    counted = {caveat: each * counting for caveat, each in doubts.items()}
    estimate = Estimate.judged(
        theta, energy, (error * counting, error * counting <= tolerance), name, counted, accuracy
    )
    estimate = replace(estimate, solver_error=error, model_error=estimate.model_error / counting)
    if not k.size:
        return estimate
    if hardware.lies_in_plane(grating):
        difference = kinematics.formation_length(component) / grating.cells
        if (difference <= accuracy).any():
            difference = difference + np.sqrt(ends * weights.of_component(setup, component))
        estimate = estimate.noting([hardware.PLANE], difference > accuracy)
    shortest = 2 * np.pi * grating.period / k.max()
    notes = [*hardware.material_notes(setup, shortest), *hardware.bunch_notes(setup, shortest), *beamline.notes(setup)]
    return estimate.noting(notes)


def _width_doubts(setup: Setup, component: Component, distance: Reals | None) -> Doubts:
    """A point nearby receives a range of k_y, so a zero of the drive in its own direction means nothing."""
    if distance is None:
        return beamline.width_doubts(setup, component)
    spread = np.sqrt(component.k * setup.grating.period / distance)
    beside = [
        beamline.width_doubts(setup, replace(component, across=component.across + step * spread)) for step in (-1, 0, 1)
    ]
    return {caveat: np.median([each[caveat] for each in beside], axis=0) for caveat in beside[0]}


def energy_at(setup: Setup, side: str, k: Reals, theta: Reals, context: Context) -> Estimate:
    """Per electron, at the design's φ. `k` is per period, and broadcasts with θ."""
    k, theta, phi = np.broadcast_arrays(k, theta, setup.direction.phi)
    index, component = side_index(setup, side), kinematics.component_toward(setup.beam, k, theta, phi)

    def solve(rows: Integers, solved: Setup) -> Estimate:
        tolerance, points = setup.solver.tolerance, Points(k[rows], theta[rows], phi[rows])
        if conducts_well(solved.grating) and not solved.grating.material.perfect:
            tolerance = max(tolerance, _BESIDE_PERFECT * context.accuracy)
        found = single_frequency.far(solved, points.k, points.theta, points.phi, tolerance, context.mapper)
        return judged(
            setup, points, found.parts[:, index], found.error[:, index], tolerance, context.accuracy, 1, solved
        )

    perfect = finite_material.may_be_perfect(setup, component, context.accuracy)
    kinds = [(np.flatnonzero(perfect == kind), kind) for kind in np.unique(perfect).tolist() or [True]]
    estimates = [_in_material(setup, functools.partial(solve, rows), perfect=kind) for rows, kind in kinds]
    return Estimate.joined(estimates)[np.argsort(np.concatenate([rows for rows, _ in kinds]))]


def energy_at_places(setup: Setup, k: float, places: Reals, normal: Reals, passed: Reals, context: Context) -> Estimate:
    """The energy per electron, frequency and area through a plane, at places (P, 3) in metres on the grating's axes.

    `passed` is the share of each polarisation that counts. The flags go by errors as shares of the brightest point.
    """
    normals, distance = np.broadcast_to(normal, places.shape), np.linalg.norm(places, axis=1)
    theta, phi = kinematics.beam_angles(setup.beam, places[:, 1] / distance, np.arctan2(places[:, 2], places[:, 0]))
    points = Points(np.full(len(places), k), theta, phi, distance)

    def solve(solved: Setup) -> Estimate:
        parts, error = single_frequency.near(solved, k, places, normals, _MAP_TOLERANCE, context.mapper)
        of_peak = abs(parts.sum(axis=1)) / (parts.sum(axis=1).max() + 1e-300) + 1e-30
        estimate = judged(setup, points, parts, error, context.accuracy, context.accuracy, of_peak, solved)
        return replace(estimate, parts=parts * passed / distance[:, None] ** 2)

    component = kinematics.component_toward(setup.beam, points.k, theta, phi)
    perfect = finite_material.may_be_perfect(setup, component, context.accuracy).all()
    return _in_material(setup, solve, perfect=bool(perfect))


def lobes_between(setup: Setup, k: float, low: float, high: float) -> float:
    """About how many side lobes a range of θ would hold at their closest spacing."""
    return k * setup.grating.cells * (high - low) / (2 * np.pi)


def cell_means(source: Source, side: int, edges: Reals) -> tuple[Reals, float]:
    """The task: the incoherent and the coherent |F|² at φ = 0, averaged between `edges` in θ to keep narrow lines."""
    grating, k = source.grating, source.k
    finite.require_solvable(grating, np.array([k]))
    within = math.ceil(3 * k * grating.cells * (edges[1] - edges[0]) / (2 * np.pi))
    theta = (edges[:-1, None] + (edges[1] - edges[0]) * (np.arange(within) + 0.5) / within).ravel()
    level = far_field.first_level(_MAP_TOLERANCE)
    fine, coarse = (
        sources.split_terms(abs(source.far_fields(0, theta if side == ABOVE else -theta, each, (H,))[:, 0]) ** 2)
        for each in (level + 1, level)
    )
    error = abs(fine[0] - coarse[0]).sum() / (fine[0].sum() + 1e-300)
    return fine.reshape(2, -1, within).mean(axis=2), float(error)


def energy_in_cells(setup: Setup, side: str, wavelength: Reals, edges: Reals, context: Context) -> Estimate:
    """Per electron at φ = 0, row by row. The wavelengths are evenly spaced, and each stands for its whole row."""
    passage, index, period = passage_of(setup), side_index(setup, side), setup.grating.period
    k = 2 * np.pi * period / wavelength
    points = Points(*(each.ravel() for each in np.broadcast_arrays(k[:, None], (edges[1:] + edges[:-1]) / 2, 0.0)))

    def solve(solved: Setup) -> Estimate:
        tasks = [(Source.of(solved.grating, passage, each, 0), index, edges) for each in k.tolist()]
        means, errors = map(np.array, zip(*context.mapper(cell_means, tasks), strict=True))
        energy = (means * _row_weights(setup, wavelength).T[..., None]).sum(axis=1) * finite.energy_unit(setup.beam)
        error = errors.repeat(len(edges) - 1)
        return judged(setup, points, energy.reshape(-1, 1), error, _MAP_TOLERANCE, context.accuracy, 1, solved)

    perfect = finite_material.may_be_perfect(setup, Component(setup.beam, k, 0 * k), context.accuracy).all()
    return _in_material(setup, solve, perfect=bool(perfect))


def _row_weights(setup: Setup, wavelength: Reals) -> Reals:
    """Those of the two terms (2, rows), averaged across each row so that a train's lines are not lost."""
    step = wavelength[1] - wavelength[0]
    within = min(1 + int(3 * bunches.lobes(setup.bunch, LIGHT_SPEED * step / wavelength[0] ** 2)), 4000)
    spread = (wavelength[:, None] + step * ((np.arange(within) + 0.5) / within - 0.5)).clip(wavelength[0] / 2)
    k = 2 * np.pi * setup.grating.period / spread
    return weights.terms(setup, Component(setup.beam, k, np.zeros(k.shape))).mean(axis=2)
