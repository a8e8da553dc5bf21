"""Good conductors with slots, where E_y is present: the coupled modal method against the rigorous method."""

from dataclasses import replace

import numpy as np
import pytest
from support import MM, close

from spgui import Beam, Lamellar, Material, Strip, radiation_factor
from spgui.physics import kinematics
from spgui.solvers import edge_basis, modal, modal_coupled, modal_impedance
from spgui.solvers.boundary import impedance, penetrable
from spgui.solvers.methods import permittivity_of
from spgui.solvers.problem import ABSORBED, E
from spgui.solvers.skeleton import skeleton
from spgui.solvers.slot_sums import mode_sum, order_tail

COPPER = Material("copper")
SHAPES = [Lamellar(MM, MM / 2, MM / 10), Strip(MM, MM / 2, MM / 10)]


def by_modes(grating, waves, tolerance=1e-4):
    epsilon = permittivity_of(grating)(waves.k)
    assert modal_coupled.applies(grating.slot(), waves, epsilon).all()
    return modal_coupled.solve(grating.slot(), epsilon, waves, tolerance)


def rigorous(grating, waves, tolerance):
    return penetrable.solve(grating.unit_outline(), permittivity_of(grating), waves, tolerance)


def assert_within_stated_errors(grating, waves, found):
    exact = rigorous(grating, waves, 5e-6)
    assert exact.error.max() < 5e-6
    assert (found.change_from(exact, waves.weights) <= found.error + exact.error).all()
    assert (found.sink_change(exact)[:, ABSORBED] <= found.sink_error + exact.sink_error).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_stated_errors_hold_on_random_designs(seed):
    """Each is judged at the angle with the largest error, in a metal that is poor enough for that to show."""
    rng = np.random.default_rng(seed)
    shape = (Lamellar, Strip)[seed % 2](1, rng.uniform(0.2, 0.8), 10 ** rng.uniform(-1, -0.2))
    epsilon = 10 ** rng.uniform(4, 5) * np.exp(1j * rng.uniform(np.pi / 2, 3))
    grating = replace(shape, material=Material.constant(epsilon))
    beam = Beam(10 ** rng.uniform(4.5, 9), skew=rng.uniform(-0.5, 0.5) * (seed > 4))
    waves = kinematics.line_waves(beam, rng.uniform(1, 2.8, 40), rng.uniform(-1, 1), 1)
    found = by_modes(grating, waves)
    row = found.error.max(axis=1).argmax(keepdims=True)
    assert 1e-5 < found.error.max() < 0.02
    assert_within_stated_errors(grating, waves[row], found[row])


@pytest.mark.slow
def test_the_stated_errors_hold_where_the_wave_runs_nearly_along_the_strips():
    grating = Strip(1, 0.15, 0.17, material=Material.constant(1e7j))
    waves = kinematics.line_waves(Beam(2e6), np.array([1.6]), 1.4, 1)
    found = by_modes(grating, waves)
    assert waves.across / waves.k > 0.98
    assert found.error.max() < 1e-4
    assert_within_stated_errors(grating, waves, found)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "energy"), [(Strip(1, 0.5, 0.3), 1e5), (Lamellar(1, 0.6, 0.4), 3e4)])
def test_one_real_number_relieves_the_edges_of_any_grating(shape, energy, monkeypatch):
    """The number that best reproduces the rigorous amplitudes, from two others."""
    waves, stated = kinematics.line_waves(Beam(energy), np.array([1.6]), 1.0, 1), modal_coupled.EDGE_RELIEF
    grating, found = replace(shape, material=Material.constant(1e7j)), []
    for relief in (0.6, 0.7):
        monkeypatch.setattr(modal_coupled, "EDGE_RELIEF", relief)
        found.append(modal_coupled._solve_at(64, grating.slot(), np.array([1e7j]), waves)[0].amplitudes)
    slope, wanted = (found[1] - found[0]) / 0.1, rigorous(grating, waves, 1e-6).amplitudes - found[0]
    assert 0.6 + np.vdot(slope, wanted) / np.vdot(slope, slope) == close(stated, 0.02)


@pytest.mark.parametrize("count", [16, 48])
def test_the_edges_compliance_is_that_of_the_static_equations(count):
    """A lone, deep slot, whose matrix is Σ w φ φ on either side. The plane's sum is an integral."""
    modes, orders = mode_sum(count, E)[1], order_tail(count, E, 0.0, 0.01)[1]
    matrix = modes(modes.w[None])[0] + 2 / np.pi * orders(orders.w[None])[0]
    at_edge = modal_coupled._AT_EDGE * (-1.0) ** np.arange(count // 2)
    expected = modal_coupled.EDGE_COMPLIANCE * (count + 4 / 3) ** (8 / 3)
    assert 4 * at_edge @ np.linalg.solve(matrix, at_edge) == close(expected, 0.005)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_all_but_perfect_metal_scatters_as_a_perfect_one_into_every_order(shape):
    grating, slot = replace(shape, material=Material.constant(1e15j)), shape.slot()
    waves = kinematics.line_waves(Beam(3e5, skew=0.2), np.array([0.6, 0.9, 2.0]), 0.7, 1)
    waves = replace(waves, orders=np.tile([0, -1, -2], (3, 1)), weights=np.ones((3, 3)))
    perfect = modal.solve(np.full(3, slot.width), np.full(3, slot.depth), slot.through, waves, 1e-7)
    assert by_modes(grating, waves, 1e-7).change_from(perfect, waves.weights).max() < 2e-6


@pytest.mark.parametrize("shape", SHAPES)
def test_it_meets_the_method_for_h_alone_as_the_azimuth_vanishes(shape):
    grating, theta = replace(shape, material=COPPER), np.radians([62, 100, 131])
    beside, along = (kinematics.line_waves(Beam(2e5), theta, phi, 1) for phi in (1e-8, 0))
    found = by_modes(grating, beside)
    expected = modal_impedance.solve(grating.slot(), permittivity_of(grating)(along.k), along, 1e-6)
    assert found.error.max() < 1e-4
    assert (found.change_from(expected, along.weights) <= found.error + expected.error).all()
    assert found.sinks == close(expected.sinks, 1e-4)


@pytest.mark.parametrize(
    "shape",
    [*SHAPES, Lamellar(MM / 5, MM / 11, MM / 70), Lamellar(MM, MM / 4, 0.75 * MM), Strip(MM / 4, MM / 6, MM / 60)],
)
@pytest.mark.parametrize(("skew", "phi"), [(0, 0.07), (0, 0.45), (0.3, 0)])
def test_a_copper_spectrum_converges_without_the_integral_methods(shape, skew, phi, monkeypatch):
    """The last three are shallow against the skin, and deep enough to resonate."""
    for module in (impedance, penetrable):
        monkeypatch.setattr(module, "solve", lambda *_: pytest.fail("took the slow route"))
    theta = np.radians(np.linspace(60, 180, 61))
    assert radiation_factor(replace(shape, material=COPPER), Beam(2e6, skew=skew), theta, phi).converged.all()


@pytest.mark.slow
def test_an_exact_anomaly_and_an_exact_cut_off_are_ordinary_points():
    grating, beam, phi = replace(SHAPES[0], material=COPPER), Beam(2e6), 0.3
    anomalies = kinematics.anomaly_angles(beam, phi, 1, 1.2, 2)
    theta = np.array([anomalies[0], kinematics.cutoff_angles(beam, phi, 1, 0.5, 1.2, 2)[0]])
    waves = kinematics.line_waves(beam, theta, phi, 1)
    found = by_modes(grating, waves)
    assert found.error.max() < 1e-4
    assert_within_stated_errors(grating, waves, found)


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", [Lamellar(1, 0.5, 0.1), Strip(1, 0.5, 0.1), Lamellar(1, 0.7, 0.8), Strip(1, 0.7, 0.8)]
)
def test_there_is_no_pole_where_the_closed_slot_resonates(shape):
    """The shallow slots resonate at a mode's cut-off. The deep ones have half a wave each way, for H and E alike."""
    grating, beam, slot = replace(shape, material=Material.constant(1e7j)), Beam(2e6), shape.slot()
    theta = np.linspace(1.3, 2.2, 2001)
    resonant = np.pi * np.hypot(1 / slot.width, (slot.depth > 0.5) / slot.depth)
    nearest = abs(kinematics.line_waves(beam, theta, 0.3, 1).kappa - resonant).argmin()
    waves = kinematics.line_waves(beam, theta[[nearest]], 0.3, 1)
    found = by_modes(grating, waves)
    assert waves.kappa == close(resonant, 1e-3)
    assert found.error.max() < 1e-4
    assert_within_stated_errors(grating, waves, found)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "phi"), [(modal_impedance, 0), (modal_coupled, 0.03)])
def test_the_corners_hold_where_the_mouth_cancels_the_loss_of_the_closed_slot(method, phi):
    """That is at a mode's cut-off, in strips that are half as thick as the slot is wide."""
    grating, beam = Strip(1, 0.5, 0.25, material=Material.constant(1e5j)), Beam(2e6)
    waves = kinematics.line_waves(beam, kinematics.cutoff_angles(beam, phi, 1, 0.5, 1.2, 2)[:1], phi, 1)
    found = method.solve(grating.slot(), np.array([1e5j]), waves, 1e-6)
    assert found.change_from(rigorous(grating, waves, 1e-6), waves.weights).max() < 3e-6


@pytest.mark.slow
def test_the_stated_errors_hold_in_a_narrow_slot():
    """There the sum over orders hands over to its integral at a small w."""
    grating = Strip(1, 0.1, 0.19, material=Material.constant(-3.3e6 + 1.8e6j))
    waves = kinematics.line_waves(Beam(2e6), np.array([1.1]), 1.4, 2)
    assert_within_stated_errors(grating, waves, by_modes(grating, waves))


@pytest.mark.parametrize("shape", SHAPES)
def test_there_is_no_pole_where_the_two_kinds_of_mode_coincide(shape):
    """That is where the slot is half a wavelength wide."""
    grating, beam = replace(shape, material=COPPER), Beam(2e6)
    theta = kinematics.line_angle(beam, np.array([1.0]), 1) + np.array([-1e-3, 0, 1e-3])
    waves = kinematics.line_waves(beam, theta, 0.5, 1)
    before, there, after = by_modes(grating, waves).amplitudes
    assert waves.k[1] * shape.slot().width == close(np.pi, 1e-12)
    assert abs(there - (before + after) / 2).max() < 1e-4 * abs(there).max()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("scatter", [0, 1])
def test_waves_solved_together_and_alone_agree(shape, scatter):
    """Together they share their smooth terms, whether they lie along a spectrum or all over a map."""
    grating, rng = replace(shape, material=Material("stainless_steel")), np.random.default_rng(0)
    phi = 0.3 + scatter * rng.uniform(-1, 1, 120)
    waves, slot = kinematics.line_waves(Beam(2e6), np.linspace(1.2, 2.9, 120), phi, 1), shape.slot()
    epsilon = permittivity_of(grating)(waves.k)
    together, _ = modal_coupled._solve_at(16, slot, epsilon, waves)
    for row in np.arange(3, 120, 23)[:, None]:
        alone, _ = modal_coupled._solve_at(16, slot, epsilon[row], waves[row])
        assert together[row].change_from(alone, waves.weights[row]).max() < 1e-7
        assert together.sinks[row] == close(alone.sinks, 1e-5)


def test_a_skeleton_of_points_on_a_curve_is_small_and_gives_smooth_functions():
    x = np.linspace(-1, 1, 300)
    features = np.column_stack([(x / 2) ** one * (x**2 / 2) ** other for one in range(5) for other in range(5)])
    rows, weights = skeleton(features, 1e-12)
    assert len(rows) == 13  # polynomials up to the twelfth degree
    assert weights @ np.exp(x[rows]) == close(np.exp(x), 1e-10)


def test_stretched_transforms_are_right_to_the_second_order():
    w, stretch = np.linspace(-30, 30, 61)[None], np.array([[1e-3]])
    values = edge_basis.transforms(w, 14)
    found = edge_basis.stretched(edge_basis.for_polarisation(values, E, 12), values, w, stretch + 0j)
    assert abs(found - edge_basis.for_polarisation(edge_basis.transforms(w * (1 + stretch), 14), E, 12)).max() < 3e-8
