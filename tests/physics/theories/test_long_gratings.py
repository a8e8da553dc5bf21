"""Long gratings, whose yield takes several short cuts, against the integral over the whole band at full length."""

import numpy as np
import pytest
from support import MM, close, design, table_of

from spgui import Beam, Block, Echelette, Lamellar, surface_mode
from spgui.model.constants import LIGHT_SPEED
from spgui.model.plots import Spectrum
from spgui.model.setup import Solver
from spgui.physics import weights
from spgui.physics.band import solutions
from spgui.physics.theories import bound_wave, finite_long
from spgui.physics.theories.choice import theory_for
from spgui.physics.theories.interface import Context
from spgui.physics.theories.line import LineRequest
from spgui.solvers.finite.methods import ModalLine

pytestmark = pytest.mark.slow
BLOCK = Block(2 * MM, MM)


def yields(setup, theta, model="finite", context=None):
    theory = theory_for(setup.changing("solver", model=model), context or Context())
    return theory.line(LineRequest(1, weights.ENERGY)).at(theta)


@pytest.fixture
def solved(monkeypatch):
    """The length of each solve's grating, and whether its ends stood for it."""
    tasks, solve = [], solutions.solve_batch

    def counted(method, grating, beam, served, kappa, y, level):
        tasks.extend([(grating.cells, isinstance(method, ModalLine))] * len(kappa))
        return solve(method, grating, beam, served, kappa, y, level)

    monkeypatch.setattr(solutions, "solve_batch", counted)
    return tasks


@pytest.mark.parametrize(
    ("grating", "beam", "degrees", "ways"),
    [
        (Lamellar(MM, 0.5 * MM, 0.25 * MM), Beam(1e6, height=0.2 * MM), [80, 86.4, 130], {64, 128, 256}),
        (Lamellar(MM, 0.3 * MM, 0.4 * MM, block=BLOCK), Beam(1e5, height=0.1 * MM), [40, 100, 160], {64, 128, 256}),
        (Echelette(MM, 0.5, block=BLOCK), Beam(5e6, height=0.5 * MM), [75, 90.2, 120], {128, 256}),
        (Lamellar(MM, 0.5 * MM, 0.2 * MM, block=BLOCK), Beam(2e10, height=0.3 * MM), [48.2, 70, 90, 110], set()),
        (Lamellar(MM, 0.85 * MM, 0.15 * MM), Beam(1e8, height=0.3 * MM), [70, 93], {1300}),
        (Lamellar(MM, 0.5 * MM, 0.4 * MM, block=BLOCK), Beam(2e6, height=0.01 * MM), [172], {128, 256, 1300}),
        (Lamellar(MM, 0.5 * MM, 0.25 * MM), Beam(1e6, height=0.4 * MM, tilt=4e-4), [130], set()),
    ],
    ids=["wave in step", "line below the bound waves", "anomaly", "unformed", "leaky wave", "grazing", "tilted"],
)
def test_the_parts_add_up_to_the_whole(grating, beam, degrees, ways, solved, monkeypatch):
    """`ways` are the lengths that are solved whole."""
    setup, theta = design(grating, beam).changing("grating", length=1.3), np.radians(degrees)
    found = yields(setup, theta)
    assert {cells for cells, by_ends in solved if not by_ends} == ways
    monkeypatch.setattr(finite_long, "LEAST_CELLS", np.inf)
    assert not found.flagged.any()
    assert (abs(found.value / yields(setup, theta).value - 1) < found.error).all()


def test_rough_curves_come_before_the_final_one():
    setup = design(Lamellar(MM, 0.5 * MM, 0.2 * MM, length=1.3, block=BLOCK), Beam(2e10), solver=Solver(model="finite"))
    request = LineRequest(1, weights.ENERGY, low=1.3, high=1.31)
    first, *_, final = theory_for(setup, Context(preview=True)).line(request).rounds()
    assert (first.provisional, final.provisional) == (True, False)
    assert first.value == close(np.interp(first.points, final.points, final.value), 0.25)


def test_another_height_repeats_no_solve(solved):
    setup, context = design(Lamellar(MM, 0.5 * MM, 0.2 * MM, length=10.0, block=BLOCK), Beam(5e6)), Context()
    yields(setup, np.radians([65, 120]), context=context)
    first = len(solved)
    yields(setup.changing("beam", height=1.01 * setup.beam.height), np.radians([65, 120]), context=context)
    assert len(solved) - first < 0.05 * first


def test_solves_get_fewer_as_the_endless_limit_nears(solved):
    counts = []
    for length in (0.3, 3.0, 20.0):
        grating = Lamellar(MM, 0.5 * MM, 0.2 * MM, length=length, block=BLOCK)
        found = yields(design(grating, Beam(5e6, height=0.3 * MM)), np.radians([80, 100, 120]), "auto")
        assert not found.flagged.any()
        counts.append(len(solved) - sum(counts))
    assert counts[0] > counts[1] > counts[2] == 0


@pytest.mark.parametrize("beam", [Beam(2e5), Beam(1e6), Beam(5e6)], ids=lambda beam: f"{beam.gamma:.1f}")
def test_the_mismatch_is_a_lower_bound_that_vanishes_below_the_crossing(beam):
    grating, k = Lamellar(MM, 0.5 * MM, 0.25 * MM), np.linspace(0.3, 3.1, 15)
    of_band = surface_mode(grating, k / beam.beta / MM).value * 2 * np.pi * MM / LIGHT_SPEED
    mismatch = bound_wave.mismatch(grating, beam, k, 0 * k)
    assert (mismatch <= np.maximum(k - of_band, 0)).all()
    assert mismatch[-1] > 0.5 * (k - of_band)[-1]


@pytest.mark.parametrize(("energy", "endless"), [(1e6, False), (4e6, True)])
def test_only_a_wave_in_step_within_the_band_keeps_the_endless_theory_out(energy, endless):
    setup = design(Lamellar(MM, 0.5 * MM, 0.2 * MM, length=10.0, block=BLOCK), Beam(energy, height=0.3 * MM))
    quick, real = (yields(setup, np.radians([120]), model) for model in ("endless", "finite"))
    assert quick.flagged.item() != endless
    assert (abs(quick.value / real.value - 1).item() < 0.02) == endless


def test_a_wave_that_leaks_slowly_is_seen_in_the_reaction():
    """The endless amplitude is smooth there, and by itself would give an error below 2 %."""
    setup = design(Lamellar(MM, 0.57 * MM, 0.38 * MM, length=1.5, block=BLOCK), Beam(1.18e6, height=0.074 * MM))
    theta = np.radians([90.4, 90.5, 92])
    quick, real = (yields(setup, theta, model) for model in ("endless", "finite"))
    wrong = abs(quick.value / real.value - 1) > 0.02
    assert wrong.any()
    assert quick.flagged[wrong].all()


def test_a_spectrum_of_ten_thousand_periods_is_computed_and_sound():
    grating = Lamellar(MM, 0.5 * MM, 0.2 * MM, length=10.0, block=BLOCK)
    project = design(grating, Beam(1e6, height=0.3 * MM), solver=Solver())
    table = table_of(project, Spectrum, quantity="energy", axis="theta", theta_from=1.1, theta_to=1.4)
    curve, theta = table.panels[0].curves[0], np.array([1.12, 1.1845, 1.3])
    assert not table.all_warnings()
    assert all(name in table.model.lower() for name in ("endless", "10000 periods"))
    assert np.interp(theta, curve.x, curve.y) == close(yields(project, theta).value, 0.02)
