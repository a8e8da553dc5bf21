"""The choice between the theories, and what is said where none applies."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from support import DATA, HAEBERLE_BEAM, MM, close, design, detect, example, haeberle, read_csv, table_of

from spgui import Beam, Block, Bunch, Lamellar, Material, angular_power, compute_plot, total_power
from spgui.files.exporting import table_csv
from spgui.model.detector import Detector
from spgui.model.plots import LineShape, NearField, Optimisation, PowerBudget, Spectrum, Sweep, Tolerances
from spgui.model.setup import Solver
from spgui.model.variations import Bounds, Scatter, Steps
from spgui.physics import kinematics, weights
from spgui.physics.theories.choice import theory_for
from spgui.physics.theories.interface import Context
from spgui.physics.theories.line import LineRequest
from spgui.studies import catalogue
from spgui.studies.design import proposal
from spgui.studies.running.runner import Runner

BLOCK = Block(2 * MM, MM)
SHORT = Lamellar(MM, 0.5 * MM, 0.2 * MM, length=6 * MM, block=BLOCK)
NARROW = {"theta_from": 1.4, "theta_to": 1.6, "axis": "theta"}


def cases(name):
    return [json.loads(line) for line in (DATA / f"{name}.jsonl").read_text(encoding="utf-8").splitlines()]


def lamellar_of(case, **rest):
    return Lamellar(
        **{key: value for key, value in case["grating"].items() if key != "kind"}, length=case["length"], **rest
    )


def real(grating=SHORT, energy=20e6, **rest):
    return design(grating, Beam(energy, height=0.3 * MM), solver=Solver(), **rest)


def yields(setup, theta, order=1, model="auto"):
    theory = theory_for(setup.changing("solver", model=model), Context())
    return theory.line(LineRequest(order, weights.ENERGY).over(theta[0], theta[-1])).at(np.array(theta))


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("yields"), ids=lambda case: f"{case['kinetic_energy']:g}-{case['theta_deg']}")
def test_the_default_gives_the_reference_yields(case):
    theta, bunch = math.radians(case["theta_deg"]), Bunch("gaussian", **case["bunch"]) if "bunch" in case else None
    plot = {"kind": "spectrum", "quantity": "energy", "axis": "theta", "theta_from": theta, "theta_to": theta + 0.01}
    beam = Beam(case["kinetic_energy"], height=case["height"])
    _, value, error, *_ = compute_plot(plot, lamellar_of(case), beam, bunch=bunch).sheets[0].values()
    assert error[0] <= 0.02
    assert value[0] == close(case["expected"]["value"], error[0] + case["tolerance"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_endless_theory_s_error_covers_the_real_grating(seed):
    random = np.random.default_rng(seed)
    width, depth, periods = (
        random.uniform(0.1, 0.9),
        10 ** random.uniform(-1.3, -0.1),
        int(10 ** random.uniform(1.3, 2.3)),
    )
    grating = Lamellar(MM, width * MM, depth * MM, length=periods * MM, block=None if seed % 3 else BLOCK)
    setup, order = real(grating, 10 ** random.uniform(4.7, 6.7)), 1 + seed % 2
    scan = yields(setup, np.linspace(0.8, 2.8, 30), order, "endless")
    best = scan[[int(scan.model_error.argmin())]]
    assert yields(setup, best.points, order, "finite").value == close(best.value, best.error[0])


@pytest.mark.slow
def test_a_long_grating_is_endless_except_beside_an_anomaly():
    setup = real(Lamellar(MM, 0.5 * MM, 0.3 * MM, length=2.0), 1e6).changing("beam", height=0.01 * MM)
    anomaly = kinematics.anomaly_angles(setup.beam.bare(), 0.0, 2, 1.2, 1.8)[0]
    found = yields(setup, [1.25, anomaly + 1e-3], 2)
    assert [name.split()[0] for name, points in found.models.items() for _ in np.flatnonzero(points)] == [
        "Endless",
        "Finite",
    ]
    assert (found.error <= 0.02).all()
    assert found.value[:1] == close(yields(setup, found.points[:1], 2, "finite").value, 0.02)


@pytest.mark.parametrize(
    "change",
    [
        {"beam": Beam(1e6, height=6 * MM)},
        {"bunch": Bunch("gaussian", duration=0.8e-12)},
        {"bunch": Bunch("train", duration=1e-13)},
    ],
    ids=["height", "bunch", "train"],
)
def test_the_weights_count_in_the_choice(change):
    setup = real(Lamellar(MM, 0.5 * MM, 0.3 * MM, length=2.0), 1e6).changing("beam", height=0.01 * MM)
    assert not yields(setup, [1.25], 2, "endless").flagged.any()
    assert yields(replace(setup, **change), [1.25], 2, "endless").flagged.all()


def test_a_narrow_filter_counts_in_the_choice():
    setup = real(Lamellar(MM, 0.5 * MM, 0.3 * MM, length=2.0), 1e6).changing("beam", height=0.01 * MM)
    line, forced = MM * (1 / setup.beam.beta - math.cos(1.25)) / 2, setup.changing("solver", model="endless")
    wide, narrow = (Detector(1.25, 0, 100, 1e4, line * (1 - share), line * (1 + share)) for share in (0.05, 1e-4))
    assert [detect(forced, each, 0.01)[1].flagged[0] for each in (wide, narrow)] == [False, True]


def test_a_forced_theory_is_flagged_on_screen_and_in_exports(tmp_path):
    project = real().changing("solver", model="endless").adding(Spectrum, **NARROW)
    table = catalogue.compute(project, project.plots[0])
    assert table.panels[0].curves[0].flagged.all()
    assert table.offers[0].apply(project).solver.model == "auto"
    table_csv.write_csv(tmp_path / "plot.csv", project, project.plots[0], table)
    comments, columns = read_csv(tmp_path / "plot.csv")
    assert "does not apply" in comments
    assert [column.all() for name, column in columns.items() if "flag" in name.lower()] == [True]


def test_the_overlay_does_not_flag_the_plot():
    table = table_of(real(), Spectrum, both_models=True, **NARROW)
    own, overlay = table.panels[0].curves
    assert (overlay.comparison, overlay.flagged.all(), own.flagged.any()) == (True, True, False)
    assert not table.all_warnings()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grating", "words"),
    [
        (replace(SHORT, material=Material.constant(4), block=None), "needs a block"),
        (replace(SHORT, length=50.0), "20000 periods"),
        (replace(SHORT, width=3 * MM), "side edges"),
        (replace(SHORT, length=2.0, material=Material.conductor(5e4)), "its loss matters"),
    ],
    ids=["dielectric", "too long", "narrow", "lossy"],
)
def test_where_no_theory_applies_the_points_are_flagged(grating, words):
    found = yields(real(grating, 1e9), [1.5])
    assert found.flagged.all()
    assert found.error[0] > 0.02
    assert any(words in caveat.text and not caveat.remedy for caveat in found.notices())


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Spectrum, LineShape, NearField])
def test_a_plane_is_said_to_differ_from_a_block(kind):
    project, settings = real(replace(SHORT, block=None)), NARROW if kind is Spectrum else {}
    table = table_of(project, kind, **settings)
    assert "endless plane" in table.all_warnings()[0]
    assert not table_of(table.offers[0].apply(project), kind, **settings).all_warnings()


def test_the_public_functions_keep_their_meaning_and_gain_caveats():
    peak = angular_power(haeberle(), HAEBERLE_BEAM, [1.6, 2.0])
    assert (peak.converged.all(), peak.flagged.all(), peak.error.max() < 1e-4, peak.model_error.min() > 0.2) == (
        True,
    ) * 4
    assert "does not apply" in peak.caveats[0]
    slow = Lamellar(MM, 0.5 * MM, 0.3 * MM, length=2.0), Beam(1e6, height=0.01 * MM)
    assert (angular_power(*slow, 1.25, order=2).flagged, angular_power(*slow, 1.25, order=2).caveats) == (False, ())
    total = total_power(haeberle(), HAEBERLE_BEAM, 0.5 * MM, 0.05)
    assert (total.converged, total.flagged) == (True, True)
    assert "does not apply" in total.caveats[0]


def test_a_sweep_judges_every_point():
    project = real(Lamellar(MM, 0.5 * MM, 0.3 * MM, length=2.0)).changing("beam", height=0.01 * MM)
    settings = {"varied": (Steps("beam.kinetic_energy", 1e6, 1e9, 2),), "order": 2}
    forced = table_of(project.changing("solver", model="endless").changing("direction", theta=1.25), Sweep, **settings)
    assert forced.panels[0].curves[0].flagged.tolist() == [False, True]
    curve = table_of(real(), Sweep, quantity="energy", **settings).panels[0].curves[0]
    assert not curve.flagged.any()
    assert curve.y[1:] == close(yields(real(energy=1e9), [math.pi / 2], 2, "finite").value, 1e-9)


@pytest.mark.slow
def test_the_optimiser_and_the_tolerances_follow_the_theory():
    project = real(replace(SHORT, length=3 * MM))
    table = table_of(
        project, Optimisation, varied=(Bounds("grating.depth", 0.03 * MM, 0.3 * MM),), effort=0.1, quantity="energy"
    )
    assert table.listings[0].rows[0][1:2] == close(yields(table.offers[0].apply(project), [math.pi / 2]).value, 0.02)
    table = table_of(project, Tolerances, varied=(Scatter("grating.depth", 2e-6),), samples=10, **NARROW)
    nominal, band = table.panels[0].curves
    assert table.model.startswith("Finite grating of 3 periods on a block")
    assert band.y == close(np.interp(band.x, nominal.x, nominal.y), 0.03)


@pytest.mark.slow
def test_a_proposal_is_good_for_the_real_block():
    project = real(energy=1e9)
    made = proposal.propose(project, replace(proposal.Target.of(project), theta=1.4), Runner())
    found = yields(made, [1.4]).value
    assert made.grating.block == BLOCK
    assert all(
        found > yields(made.changing("grating", depth=made.grating.depth * share), [1.4]).value for share in (0.3, 0.5)
    )


@pytest.mark.slow
def test_the_near_field_of_a_block():
    whole, close_up = (table_of(real(), NearField, extent=extent).panels[0] for extent in ("whole", "grooves"))
    assert whole.image.extent()[0] < -MM < 6 * MM < whole.image.extent()[1]
    assert abs(whole.image.values[whole.image.y < -BLOCK.thickness]).max() > 0.1
    x, z = close_up.image.x[100], close_up.image.y[60]
    nearest = abs(whole.image.y - z).argmin(), abs(whole.image.x - x).argmin()
    assert whole.image.values[nearest] == pytest.approx(close_up.image.values[60, 100], abs=0.2)
    with pytest.raises(ValueError, match="has no ends"):
        table_of(real().changing("solver", model="endless"), NearField, extent="whole")


@pytest.mark.slow
def test_the_budget_and_the_underside_follow_the_theory():
    assert table_of(real().made_of(Material("copper")), PowerBudget, **NARROW).model.startswith("Finite grating of 6")
    below = table_of(real(), Spectrum, side="below", cross_check=True, **NARROW)
    own, second = below.panels[0].curves
    assert own.y.min() > 0
    assert own.y == close(second.y, 5e-3)


def test_a_quick_curve_comes_first_and_looks_provisional():
    shown = []
    final = table_of(real(), Spectrum, Runner(on_table=shown.append), **NARROW)
    assert (shown[0].provisional, shown[0].all_warnings(), final.provisional) == (True, [], False)


def test_only_the_papers_examples_keep_the_endless_theory():
    for name in ("00-block", "33-free", "40-finite", "60-train", "61-monitor", "72-design"):
        assert (example(name).solver.model, bool(example(name).grating.block)) == ("auto", True)
    assert {example(name).solver.model for name in ("10-lamellar", "20-strips", "70-energy")} == {"endless"}
