"""Radiation from an endless periodic grating: the radiation factor, and the energy that it stands for."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spgui.model.arrays import Complexes, Flags, Reals
from spgui.model.beam import Beam
from spgui.model.bunch import Bunch
from spgui.model.constants import ELEMENTARY_CHARGE, LIGHT_SPEED, PLANCK, VACUUM_PERMITTIVITY
from spgui.model.fields import FieldError
from spgui.model.gratings import Grating, PeriodicGrating
from spgui.model.setup import METHOD, ORDER, TOLERANCE, Solver
from spgui.physics import arguments, kinematics
from spgui.physics.stacks import in_gap
from spgui.physics.tasks import Mapper, batches
from spgui.solvers.methods import Method, method_for
from spgui.solvers.problem import ABOVE, BELOW, E, H, Waves
from spgui.solvers.stack.gap import StackWaves


@dataclass(frozen=True)
class RadiationFactor:
    """|R_n|² and |T_n|². Each field has the broadcast shape of θ and φ."""

    reflected: Reals
    transmitted: Reals  # under strips, that order; for a transparent substrate, all that enters it, on the same scale
    absorbed: Reals  # on the same scale: over `reflected`, it is the heat for each watt that this order radiates
    reflected_parts: tuple[Reals, Reals]  # the H and E polarisations, which add up to `reflected`
    transmitted_parts: tuple[Reals, Reals]  # under strips only
    wavelength: Reals  # m
    error: Reals  # estimated relative error, the larger of the two sides'
    converged: Flags  # whether `error` is within the tolerance
    method: str


def radiation_factor(
    grating: PeriodicGrating,
    beam: Beam,
    theta: ArrayLike,
    phi: ArrayLike = 0,
    order: int = 1,
    tolerance: float = 1e-4,
    *,
    method: str = "auto",
) -> RadiationFactor:
    """The radiation factors of an endless grating toward (θ, φ), in radians, in a positive order.

    The solver refines until the estimated relative error is within `tolerance`; check `.converged`. `method` forces
    "modal", "integral", "matching" or "impedance"; one that is outside its range is never called converged.
    In a gap the beam drives both walls, so the factors depend on its height and size. They then go with the mean of
    exp(−2gz) for z counted from the wall that its centre is nearer to.
    """
    return factor_for_bunch(grating, beam, theta, phi, order, tolerance, method, None)


def factor_for_bunch(
    grating: PeriodicGrating,
    beam: Beam,
    theta: ArrayLike,
    phi: ArrayLike,
    order: int,
    tolerance: float,
    method: str,
    bunch: Bunch | None,
) -> RadiationFactor:
    """`radiation_factor`. In a gap, a bunch's coherent emission has other factors than its incoherent one."""
    arguments.instance("grating", grating, PeriodicGrating, "a periodic grating")
    arguments.instance("beam", beam, Beam, "a Beam")
    theta, phi = arguments.directions(theta, phi)
    order, tolerance = arguments.checked("order", ORDER, order), arguments.checked("tolerance", TOLERANCE, tolerance)
    chosen = method_for(grating, arguments.checked("method", METHOD, method))
    mixes = line_mixes(grating, beam, theta.ravel(), phi.ravel(), order, bunch)
    waves = solvable_waves(beam, theta.ravel(), phi.ravel(), order, chosen, mixes)
    found = chosen.solve(grating, waves, tolerance)
    parts = (np.moveaxis(abs(found.amplitudes[..., 0]) ** 2, 0, -1) * (waves.k / waves.kappa) ** 2).reshape(
        2, 2, *theta.shape
    )
    absorbed, substrate = (found.sinks.T * flux_scale(waves, order)).reshape(2, *theta.shape)
    error = found.error.max(axis=1).reshape(theta.shape)[()]
    return RadiationFactor(
        reflected=parts[ABOVE].sum(axis=0),
        transmitted=parts[BELOW].sum(axis=0) + substrate,
        absorbed=absorbed,
        reflected_parts=(parts[ABOVE, H], parts[ABOVE, E]),
        transmitted_parts=(parts[BELOW, H], parts[BELOW, E]),
        wavelength=grating.period * kinematics.wavelength_ratio(beam, theta, order),
        error=error,
        converged=(error <= tolerance) & (not chosen.caution(grating)),
        method=chosen.name,
    )


def line_mixes(
    grating: PeriodicGrating, beam: Beam, theta: Reals, phi: Reals, order: int, bunch: Bunch | None
) -> Reals | None:
    """How the beam drives the two walls of a gap in some directions; None if there is no gap."""
    if not grating.facing:
        return None
    return in_gap.mixes(grating, beam, kinematics.line_component(beam, theta, phi, order), bunch)


def rows_of(mixes: Reals | None, rows: slice) -> Reals | None:
    """Some of the mixes, if there are any."""
    return None if mixes is None else mixes[rows]


def solvable_waves(
    beam: Beam, theta: Reals, phi: Reals, order: int, method: Method, mixes: Reals | None = None
) -> Waves:
    """The solvers' problem for some directions, if the method reaches them."""
    ratio = kinematics.wavelength_ratio(beam, theta, order)
    if (ratio < method.shortest * (1 - 1e-9)).any():
        raise FieldError(
            "theta",
            f"of {math.degrees(theta[ratio.argmin()]):.4g}° gives λ/D = {ratio.min():.3g} in order {order}; "
            f"the {method.name} reaches down to {method.shortest:g}",
        )
    waves = kinematics.line_waves(beam, theta, phi, order)
    return waves if mixes is None else StackWaves.of(waves, mixes)


def flux_scale(waves: Waves, order: int) -> Reals:
    """From a flux on the solvers' scale γ|r|² to the radiation factor with which the order would carry it."""
    normal = np.sqrt(np.maximum(waves.normal_squared(np.full((len(waves), 1), -order))[:, 0], 1e-30))
    return (waves.k / waves.kappa) ** 2 / normal


def line_amplitudes(
    grating: PeriodicGrating,
    beam: Beam,
    theta: Reals,
    phi: Reals,
    order: int,
    tolerance: float,
    choice: str,
    mixes: Reals | None = None,
) -> tuple[Complexes, Reals]:
    """Amplitudes (P, side, polarisation) whose squares add up to the radiation factors, and errors (P, side)."""
    method = method_for(grating, choice)
    waves = solvable_waves(beam, theta, phi, order, method, mixes)
    scattered = method.solve(grating, waves, tolerance)
    return scattered.amplitudes[..., 0] * (waves.k / waves.kappa)[:, None, None], scattered.error


def solve_directions(
    grating: PeriodicGrating,
    beam: Beam,
    solver: Solver,
    theta: Reals,
    phi: Reals,
    order: int,
    mapper: Mapper,
    mixes: Reals | None = None,
) -> tuple[Complexes, Reals]:
    """`line_amplitudes` in tasks. They hold only what the result depends on, so a cache serves the rest."""
    grating, beam = grating.bare(), beam.bare()
    cost = method_for(grating, solver.method).cost(grating, 2 * np.pi / kinematics.wavelength_ratio(beam, theta, order))
    tasks = [
        (grating, beam, theta[rows], phi[rows], order, solver.tolerance, solver.method, rows_of(mixes, rows))
        for rows in batches(cost)
    ]
    amplitudes, errors = zip(*mapper(line_amplitudes, tasks), strict=True)
    return np.concatenate(amplitudes), np.concatenate(errors)


def reaction_change(
    grating: PeriodicGrating, beam: Beam, theta: Reals, beside: Reals, phi: Reals, order: int, tolerance: float
) -> Reals:
    """How much the field's reaction on the beam changes from the lines at `theta` to those `beside` them.

    The reaction's imaginary part is the beam's loss. Its scale is the radiation factor with which the order would carry
    all of that.
    """
    waves = kinematics.line_waves(beam, np.append(theta, beside), np.tile(phi, 2), order)
    with_zeroth = replace(waves, orders=waves.orders * [1, 0], weights=waves.weights * [1, 0])
    reflected = method_for(grating, "auto").solve(grating, with_zeroth, tolerance).amplitudes[:, ABOVE, :, 1]
    here, there = np.split((reflected * waves.drive.conj()).sum(axis=1), 2)
    return abs(there - here) * (2 * waves.decay * flux_scale(waves, order))[: len(theta)]


def path_length(grating: Grating | PeriodicGrating, beam: Beam) -> float:
    """How far an electron travels over the grating."""
    if grating.length is None:
        raise FieldError("length", "of the grating is needed for power and energy; only the radiation factor has none")
    return grating.length / math.cos(beam.skew)


def energy_unit(grating: Grating | PeriodicGrating, beam: Beam) -> float:
    """e² L / (2 ε₀ D²), in joules."""
    return ELEMENTARY_CHARGE**2 * path_length(grating, beam) / (2 * VACUUM_PERMITTIVITY * grating.period**2)


def line_energy(grating: Grating | PeriodicGrating, beam: Beam, theta: Reals, phi: Reals | float, order: int) -> Reals:
    """The energy per solid angle, in J/sr, of one electron at z = 0 for a radiation factor of one.

    This is Kube's (3). Haeberlé's (4.1) and (4.5) lack its factor n²/2.
    """
    ratio = kinematics.wavelength_ratio(beam, theta, order)
    return energy_unit(grating, beam) * (np.sin(theta) * np.cos(phi)) ** 2 / (ratio**3 * order * math.cos(beam.skew))


def photon_energy(wavelength: Reals) -> Reals:
    """In joules."""
    return PLANCK * LIGHT_SPEED / wavelength
