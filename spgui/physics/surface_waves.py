"""Surface waves in SI units: their frequency, their crossings with the beam line, and their fields.

A wave that varies along the rulings with the wavenumber q has the same profile u(x, z) as without, and the frequency
c √(κ² + q²) / 2π (Donohue and Gardelle). It has no electric field along the rulings. That holds on a perfect
conductor. A real material couples the polarisations, so its waves are solved at each q.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spgui.model.arrays import Complexes, Flags, Reals
from spgui.model.beam import Beam
from spgui.model.constants import LIGHT_SPEED
from spgui.model.fields import Count
from spgui.model.gratings import PeriodicGrating
from spgui.model.setup import TOLERANCE
from spgui.physics import arguments
from spgui.solvers.bands import MESH_WAVENUMBER, Bands, Modes, free_waves, reduced
from spgui.solvers.boundary.impedance import surface_current
from spgui.solvers.boundary.surface_wave import ModeShape
from spgui.solvers.material_bands import MaterialBands, Pole
from spgui.solvers.methods import conducts_well, permittivity_of

_BAND = Count("Band", "", 1, 20)
_IN_MATERIAL = "poles of the reflection"
_MOST_STEPS = 8  # toward a crossing in a material
_SPREAD = 1e-3  # of α, for the group velocity


@dataclass(frozen=True)
class SurfaceMode:
    """A surface wave. Each field has the broadcast shape of the wavenumbers, and is NaN where the band is not bound."""

    value: Reals  # Hz
    decay_height: Reals  # m: over this height the most slowly decaying harmonic falls by a factor e
    error: Reals
    converged: Flags
    method: str
    attenuation: Reals  # 1/m: the rate at which the amplitude falls along x, at a real frequency


def surface_mode(
    grating: PeriodicGrating,
    wavenumber: ArrayLike,
    transverse_wavenumber: ArrayLike = 0,
    tolerance: float = 1e-4,
    *,
    band: int = 1,
) -> SurfaceMode:
    """The frequency of the wave with the given wavenumbers along x and along the rulings, in radians per metre.

    In a lossy material it is the real part of the frequency. A real material's bands are numbered as they lie without a
    wavenumber along the rulings, and are NaN where that wavenumber exceeds ω/c.
    """
    arguments.instance("grating", grating, PeriodicGrating, "a periodic grating")
    require_bound_waves(grating)
    tolerance, band = arguments.checked("tolerance", TOLERANCE, tolerance), arguments.checked("band", _BAND, band)
    most = 1e6 / grating.period
    along, across = arguments.broadcast(
        **{
            name: arguments.real_array(name, value, -most, most, f"at most {most:g} per metre in size")
            for name, value in (("wavenumber", wavenumber), ("transverse_wavenumber", transverse_wavenumber))
        }
    )
    if not grating.material.perfect:
        return _mode_in_material(grating, along, across, band, tolerance)
    modes = solve_bands(grating, along.ravel() * grating.period, band, tolerance)
    kappa, decay, error = (each[:, -1].reshape(along.shape)[()] for each in (modes.kappa, modes.decay, modes.error))
    with np.errstate(divide="ignore"):
        height = grating.period / decay
    frequency = LIGHT_SPEED / (2 * np.pi) * np.hypot(kappa / grating.period, across)
    return SurfaceMode(frequency, height, error, error <= tolerance, method_name(grating), 0 * frequency)


def _mode_in_material(
    grating: PeriodicGrating, along: Reals, across: Reals, band: int, tolerance: float
) -> SurfaceMode:
    """Each pair of wavenumbers is a search of its own."""
    period, figures = grating.period, np.full((4, *along.shape), np.nan)
    for index in np.ndindex(along.shape):
        bands = MaterialBands(grating, float(across[index]) * period)
        poles = bands.poles(float(along[index]) * period, band, tolerance)
        if len(poles) == band and (pole := poles[-1]).exists:
            grating.material.permittivity(2 * np.pi * period / pole.k.real)  # it is not extrapolated
            frequency = LIGHT_SPEED * pole.k.real / (2 * np.pi * period)
            figures[(slice(None), *index)] = frequency, period / pole.decay, pole.error, bands.travel(pole)[1] / period
    value, height, error, attenuation = figures
    return SurfaceMode(value, height, error, error <= tolerance, _IN_MATERIAL, attenuation)


def require_bound_waves(grating: PeriodicGrating) -> None:
    """Refuse what would change the waves, but is not solved."""
    grating.require_alone("the search for surface waves")


def has_perfect_bands(grating: PeriodicGrating) -> bool:
    """Whether a diagram may show a perfect conductor's waves, with the attenuation that their currents suffer."""
    return conducts_well(grating)


def method_name(grating: PeriodicGrating) -> str:
    """The method that finds the bands of a diagram."""
    if not has_perfect_bands(grating):
        return f"{_IN_MATERIAL}, {grating.material.title}"
    return "modal method" if grating.slot() else "integral method"


def solve_bands(grating: PeriodicGrating, alpha: Reals, count: int, tolerance: float, across: float = 0) -> Modes:
    """The lowest bands of a diagram, with wavenumbers per period. A perfect conductor's κ is the same at any q."""
    return (Bands(grating) if has_perfect_bands(grating) else MaterialBands(grating, across))(alpha, count, tolerance)


@dataclass(frozen=True)
class Crossing:
    """A wave with a harmonic that keeps step with the beam. Wavenumbers are per period."""

    band: int  # from 0
    across: float
    alpha: float  # of that harmonic
    kappa: float
    decay: float  # of the harmonic in the first zone
    group: float  # the group velocity along x, in units of c
    error: float  # relative, of the frequency
    attenuation: float | None = None  # of the amplitude along x, if the wave was solved in its material

    @property
    def k(self) -> float:
        """ω/c."""
        return math.hypot(self.kappa, self.across)

    @property
    def beam_decay(self) -> float:
        """The rate at which the beam's harmonic decays."""
        return math.sqrt(self.alpha**2 - float(reduced(np.array(self.alpha))) ** 2 + self.decay**2)


def lead(beam: Beam, alpha: Reals, decay: Reals, across: Reals | float) -> Reals:
    """(βα)² − k², free of cancellation at high energy. A band that is not bound is continued along the light line."""
    return (alpha**2 - reduced(alpha) ** 2) + np.nan_to_num(decay) ** 2 - (alpha / beam.gamma) ** 2 - across**2


def crossing_between(
    grating: PeriodicGrating, beam: Beam, band: int, across: float, span: tuple[float, float], tolerance: float
) -> Crossing | None:
    """The crossing between two α at which `lead` differs in sign; None if the band is not bound there."""
    from scipy import optimize

    if not has_perfect_bands(grating):
        return _crossing_in_material(MaterialBands(grating, across), beam, band, span, tolerance)
    bands = Bands(grating)

    def leads(alpha: Reals, aim: float) -> tuple[Reals, Modes]:
        modes = bands(alpha, band + 1, aim)
        return lead(beam, alpha, modes.decay[:, band], across), modes

    def solve(aim: float) -> Crossing | None:
        try:
            alpha = optimize.brentq(lambda at: leads(np.array([at]), aim)[0][0], *span, rtol=max(aim / 30, 1e-12))
        except ValueError:  # it lies on an end, to within the error
            alpha = min(span, key=lambda at: abs(leads(np.array([at]), aim)[0][0]))
        step = _SPREAD * min(alpha, 1)
        values, modes = leads(alpha + step * np.arange(-1, 2), aim)
        kappa = modes.kappa[:, band]
        if np.isnan(kappa[1]):
            return None
        slope = np.nanmean(np.diff(kappa)) / step * kappa[1] / math.hypot(kappa[1], across)
        slack = 2 * kappa[1] ** 2 * modes.error[1, band] + abs(values[1])
        error = slack / (alpha * abs(values[2] - values[0]) / (2 * step))
        return Crossing(band, across, alpha, float(kappa[1]), float(modes.decay[1, band]), float(slope), float(error))

    # Where the band runs almost along the beam line, its own error is magnified.
    found = solve(tolerance / 2)
    return solve(tolerance**2 / (30 * found.error)) if found and found.error > tolerance else found


def _crossing_in_material(
    bands: MaterialBands, beam: Beam, band: int, span: tuple[float, float], tolerance: float
) -> Crossing | None:
    """By false position. Each step is a search for a pole, so the band is taken as straight over the last one."""

    def pole_at(alpha: float) -> tuple[float, Pole | None]:
        """βα − k, and the pole. A band that is not bound is continued along the light line."""
        poles = bands.poles(alpha, band + 1, tolerance / 2)[band:]
        if poles and poles[0].exists:
            return beam.beta * alpha - poles[0].k.real, poles[0]
        return beam.beta * alpha - math.hypot(float(reduced(np.array(alpha))), bands.across), None

    ends = [(alpha, pole_at(alpha)[0]) for alpha in span]
    for _ in range(_MOST_STEPS):
        (low, at_low), (high, at_high) = ends
        alpha = min(max(low - at_low * (high - low) / (at_high - at_low), span[0]), span[1])
        ahead, found = pole_at(alpha)
        if found is None:
            return None
        pole = found
        if abs(ahead) <= tolerance / 4 * pole.k.real:
            break
        ends = [ends[int((ahead > 0) == (at_low > 0))], (alpha, ahead)]
    speed, attenuation = bands.travel(pole)
    group, k = speed * math.copysign(1, math.sin(alpha)), pole.k.real
    kappa = math.sqrt(k**2 - bands.across**2)
    error = (pole.error + abs(ahead) / k) * beam.beta / abs(beam.beta - group)
    decay = math.sqrt(max(pole.alpha**2 - kappa**2, 0))
    return Crossing(band, bands.across, alpha, kappa, decay, group, error, attenuation)


def mode_shape(grating: PeriodicGrating, crossing: Crossing, level: int) -> ModeShape:
    """The wave's profile u(x, z)."""
    wave = free_waves(*np.array([[crossing.alpha], [crossing.kappa], [crossing.beam_decay]]))
    return ModeShape(grating.unit_outline(), wave, max(MESH_WAVENUMBER, min(crossing.alpha, 60)), level)


def attenuation(grating: PeriodicGrating, shape: ModeShape, crossing: Crossing) -> float:
    """The rate, per period, at which the grating's resistance lowers the amplitude: loss over twice the flow."""
    if grating.material.perfect:
        return 0.0
    wave = replace(free_waves(*np.array([[crossing.alpha], [crossing.kappa], [0]])), across=np.array([crossing.across]))
    loss = (permittivity_of(grating)(wave.k) ** -0.5).real * surface_current(
        shape.surface, wave, shape.on_surface[None], 0 * shape.on_surface
    )
    return float(loss[0]) / (2 * abs(shape.flow()))


def component(shape: ModeShape, crossing: Crossing, name: str, points: Complexes) -> Complexes:
    """A component of E or Z₀H, "ex" to "hz", at points in periods.

    H_x and H_z vary along the rulings as Y′(y)/q, and the others as Y(y), which is cos qy or sin qy.
    """
    if name in ("hy", "ey"):
        return shape.at(points) if name == "hy" else np.zeros(len(points), complex)
    k, q = crossing.k, crossing.across
    factor, direction = {"ex": (-1j * k, 1j), "ez": (1j * k, 1), "hx": (q, 1), "hz": (q, 1j)}[name]
    return factor / crossing.kappa**2 * shape.slope(points, direction)
