"""An endless good conductor, with Leontovich's condition as `metal_skin` states it. The period is 1.

On the surface the unknown is the total H_y, and for E_y the total current H_t ds/dt, which stays finite as Z vanishes.
The impedance is corrected for curvature; that of H_y for any corner, and that of E_y for edges.
Shapes are written with P waves and N nodes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spgui.model.arrays import Complexes, Reals
from spgui.model.outline import Outline, is_closed
from spgui.solvers.boundary.conductor import Answer, Conductor, Solution, refine_levels
from spgui.solvers.boundary.linear_systems import applied, pivots_of, solve_each
from spgui.solvers.boundary.mesh import Mesh
from spgui.solvers.boundary.refinement import Resolution
from spgui.solvers.boundary.unit_cell import Equations, Rayleigh
from spgui.solvers.metal_skin import (
    Permittivity,
    corner_deficit,
    cosine_curvature,
    edge_excess,
    skin_depth,
)
from spgui.solvers.problem import ABSORBED, E, H, Scattered, TooLarge, Waves
from spgui.solvers.quadrature import lagrange

_MOST_UNKNOWNS = 6000
_MOST_GROWTH = 1.0  # of the incident wave's exponent up to the lid; beyond it the surface is the better place to enter


def surface_current(mesh: Mesh, waves: Waves, field: Complexes, flux: Complexes) -> Reals:
    """(κ²/k) ∮ |H_y|² + |H_t|² ds, from H_y and the flux of E_y, each (P, N). Times Re Z it is the ohmic loss."""
    speed, k = abs(mesh.normals), waves.k[:, None]
    current = (waves.across[:, None] * field @ mesh.derivative.T + k * flux) / waves.kappa[:, None] ** 2
    return waves.kappa**2 / waves.k * ((abs(field) ** 2 * speed + abs(current) ** 2 / speed) @ mesh.rule[1])


class _Fields(NamedTuple):
    """A solution. The first three are (P, polarisation, ·), and those on the surface are of the total field."""

    flux: Complexes
    closure: Complexes
    field: Complexes
    sinks: Reals
    log_determinant: Reals


class Impedance(Conductor):
    """One discretisation with Leontovich's condition."""

    perfect = False

    def __init__(self, outline: Outline, permittivity: Permittivity, resolution: Resolution) -> None:
        super().__init__(outline, *resolution)
        self._permittivity = permittivity
        self._bends, self._corners = self._curvature() / 2, self._corner_shares()
        self._from_corners, self._turns = self._nearest_corners()

    def _nearest_corners(self) -> tuple[Reals, Reals]:
        """How far along the surface each node is from the two ends of its piece, and the turns there: each (N, 2)."""
        mesh, turns = self.surface, np.array([*self.angles, self.angles[0]])
        panel, piece = mesh.panel, mesh.piece[mesh.panel]
        beyond_anchor = (mesh.b - mesh.a)[panel] * mesh.rule[0] ** mesh.power[panel]
        shares = np.column_stack([mesh.a[panel] + beyond_anchor, (1 - mesh.a[panel]) - beyond_anchor])
        return shares * abs(mesh.step[panel, None]), turns[piece[:, None] + [0, 1]]

    def _curvature(self) -> Reals:
        """At each node."""
        mesh, curvature = self.surface, np.zeros(len(self.surface))
        curved = np.flatnonzero(mesh.cosine[mesh.panel])
        panel, t = mesh.panel[curved], mesh.rule[0][curved]
        along = mesh.a[panel] + (mesh.b - mesh.a)[panel] * t ** mesh.power[panel]
        curvature[curved] = cosine_curvature(mesh.step[panel], along)
        return curvature

    def _corner_shares(self) -> Reals:
        """A density at the nodes, whose integral with any polynomial is Σ `corner_deficit` · its value at the corner.

        Each of a corner's two panels takes half.
        """
        mesh, shares = self.surface, np.zeros(len(self.surface))
        deficits = [corner_deficit(angle) for angle in (*self.angles, self.angles[0])]
        for panel, (piece, first, count) in enumerate(zip(mesh.piece, mesh.first_node, mesh.count, strict=True)):
            for t, along in ((0.0, mesh.a[panel]), (1.0, mesh.b[panel])):
                if along in (0, 1):
                    shares[first : first + count] += (
                        deficits[piece + int(along)] / 2 * lagrange(np.array([t]), count)[0]
                    )
        return shares / (mesh.rule[1] * abs(mesh.normals))

    def inputs(self, waves: Waves) -> Complexes:
        return np.column_stack([super().inputs(waves), self._permittivity(waves.k) ** -0.5])

    def solve(self, equations: Equations, waves: Waves) -> Solution:
        known_field, known_flux = self.known(waves)
        unit_drive = applied(equations.flux, known_flux) + applied(equations.field, known_field)
        found = self._driven(equations, waves, waves.drive[:, :, None] * unit_drive[:, None])
        unknowns = self.less_known(waves, found.flux, found.closure, found.field)
        return Solution(unknowns, found.sinks, found.log_determinant)

    def _way_to_scatter(self, waves: Waves) -> Callable[[Equations, Rayleigh, Waves], Answer]:
        gentle = waves.decay.max() * self.cell.clearance < _MOST_GROWTH
        return self._scatter_from_lid if gentle else self._scatter_from_surface

    def _scatter_from_lid(self, equations: Equations, orders: Rayleigh, waves: Waves) -> Answer:
        """The mesh need not resolve the known wave then, which at short wavelengths saves several levels."""
        found = self._driven(equations, waves, self._inflow(waves)[:, :, None] * equations.inflow[:, None])
        return Answer(self._amplitudes_of_total(found.closure, orders, waves), found.sinks, found.log_determinant)

    def _impedances(self, waves: Waves) -> tuple[Complexes, Complexes]:
        """The corrected Z for H_y and for E_y, each (P, N)."""
        epsilon = self._permittivity(waves.k)[:, None]
        skin = skin_depth(waves.k[:, None], epsilon)
        for_h, for_e = 1 - skin * (self._bends + self._corners), 1 + skin * self._bends
        if waves.across.any() or waves.drive[:, E].any():
            for_e += edge_excess(self._from_corners / skin[..., None], self._turns).sum(axis=2)
        return epsilon**-0.5 * for_h, epsilon**-0.5 * for_e

    def _driven(self, equations: Equations, waves: Waves, drives: Complexes) -> _Fields:
        """Solve for the right-hand sides (P, polarisation, rows)."""
        nodes, closing = len(self.surface), equations.closing
        (for_h, for_e), speed = self._impedances(waves), abs(self.surface.normals)
        # The field and the flux that each polarisation's unknown makes at its own node, (P, polarisation, N).
        to_field, to_flux = np.ones((2, len(waves), 2, nodes), complex)
        to_field[:, E], to_flux[:, H] = for_e / speed, for_h * speed
        to_flux *= (-1j * waves.kappa**2 / waves.k)[:, None, None]
        log_determinant = np.zeros(len(waves))
        if waves.across.any():
            closure, on_surface, flux = self._coupled(equations, waves, drives, to_field, to_flux, log_determinant)
        else:
            unknowns = np.zeros(drives.shape, complex)
            for own in np.flatnonzero(waves.drive.any(axis=0)).tolist():
                matrices = np.empty((len(waves), closing + nodes, closing + nodes), complex)
                matrices[..., :closing] = equations.closure
                np.multiply(equations.flux, to_flux[:, None, own], out=matrices[..., closing:])
                matrices[..., closing:] += equations.field * to_field[:, None, own]
                unknowns[:, own] = solve_each(matrices, drives[:, own], log_determinant)
            closure, on_surface = unknowns[..., :closing], unknowns[..., closing:]
            flux = to_flux * on_surface

        heat = for_h.real * speed * abs(on_surface[:, H]) ** 2 + for_e.real / speed * abs(on_surface[:, E]) ** 2
        sinks = np.zeros((len(waves), 2))
        sinks[:, ABSORBED] = waves.kappa**2 / waves.k * (heat @ self.surface.rule[1])
        return _Fields(flux, closure, to_field * on_surface, sinks, log_determinant)

    def _coupled(
        self,
        equations: Equations,
        waves: Waves,
        drives: Complexes,
        to_field: Complexes,
        to_flux: Complexes,
        log_determinant: Reals,
    ) -> tuple[Complexes, Complexes, Complexes]:
        """The closure, the surface's unknowns and their fluxes, each (P, polarisation, ·), where k_y couples them.

        Both polarisations have the same columns for the closure, so those are eliminated once.
        """
        nodes, wave = len(self.surface), np.arange(len(waves))[:, None]
        if (size := 2 * (nodes + equations.closing)) > _MOST_UNKNOWNS:
            raise TooLarge(f"needs {size} unknowns at this wavelength; the limit is {_MOST_UNKNOWNS}")
        pivots, others, multiples = pivots_of(equations.closure)
        parts = equations.flux, equations.field, drives.swapaxes(1, 2)
        flux_rows, field_rows, drive_rows = (part[wave, pivots] for part in parts)
        of_flux, of_field, reduced_drives = (
            part[wave, others] - multiples @ rows
            for part, rows in zip(parts, (flux_rows, field_rows, drive_rows), strict=True)
        )

        # Each flux also has this share of the other field's derivative along the surface, (P, polarisation, 1).
        coupling = (waves.across / waves.k)[:, None, None] * np.array([[1], [-1]])
        # E_y = Z H_t is singular at an edge, so its polynomials on the two faces do not meet there.
        derivative = self.surface.derivative_with_jumps(np.exp(1j * waves.alpha * (not is_closed(self.outline))))
        of_derivative, matrices = of_flux @ derivative, np.empty((len(waves), 2, nodes, 2, nodes), complex)
        for own, other in ((H, E), (E, H)):
            np.multiply(of_flux, to_flux[:, None, own], out=matrices[:, own, :, own])
            matrices[:, own, :, own] += of_field * to_field[:, None, own]
            np.multiply(of_derivative, (coupling[:, own] * to_field[:, other])[:, None], out=matrices[:, own, :, other])
        joined, joined_drives = matrices.reshape(len(waves), 2 * nodes, -1), reduced_drives.swapaxes(1, 2)
        on_surface = solve_each(joined, joined_drives.reshape(len(waves), -1), log_determinant).reshape(-1, 2, nodes)

        field = to_field * on_surface
        flux = to_flux * on_surface + coupling * (field[:, ::-1] @ derivative.swapaxes(1, 2))
        left_over = drive_rows - flux_rows @ flux.swapaxes(1, 2) - field_rows @ field.swapaxes(1, 2)
        of_closure = np.zeros(len(waves))
        closure = solve_each(equations.closure[wave, pivots], left_over, of_closure)
        log_determinant += 2 * of_closure
        return closure.swapaxes(1, 2), on_surface, flux


def solve(outline: Outline, permittivity: Permittivity, waves: Waves, tolerance: float) -> Scattered:
    """The solution with Leontovich's condition. Its error does not include that of the condition."""
    return refine_levels(lambda resolution: Impedance(outline, permittivity, resolution), waves, tolerance)
