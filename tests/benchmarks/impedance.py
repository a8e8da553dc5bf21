"""The surface impedance's error bound against the rigorous method, and its cost on random designs.

python tests/benchmarks/impedance.py [designs]            one direction of each design
python tests/benchmarks/impedance.py spectra [designs]    the hardest directions of dense spectra off φ = 0
python tests/benchmarks/impedance.py slots [designs]      the coupled modal method alone, extreme slots included
python tests/benchmarks/impedance.py cost [designs]       the time of a copper spectrum over a perfect conductor's
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from spgui import Beam, Echelette, Lamellar, Material, Polyline, Sinusoidal, Strip, radiation_factor
from spgui.physics import kinematics
from spgui.solvers import modal_coupled
from spgui.solvers.boundary import penetrable
from spgui.solvers.methods import permittivity_of
from spgui.solvers.problem import ABSORBED, intensity
from spgui.studies.running import machine

FIRST_SEED = 5000  # the bound's factors were chosen on lower seeds
KINDS = ("Lamellar", "Strip", "Sinusoidal", "Échelette", "Free-form", "Échelette, any apex")


def trapezium(period, top, width, depth):
    return Polyline(period, period * np.array([(0, 0), (top, 0), (0.4, -depth), (0.4 + 0.5 * width, -depth), (1, 0)]))


def any_echelette(period, rng):
    apex = rng.uniform(0.8, 2.8)
    return Echelette(period, rng.uniform(0.1, 0.9) * (np.pi - apex), apex)


def case(seed):
    rng = np.random.default_rng(seed)
    width, depth, top = rng.uniform(0.1, 0.9), 10 ** rng.uniform(-1.3, 0), rng.uniform(0.05, 0.3)
    shapes = [
        Lamellar(1, width, depth),
        Strip(1, width, depth),
        Sinusoidal(1, depth),
        Echelette(1, rng.uniform(0.1, 1.4)),
        trapezium(1, top, width, depth),
        any_echelette(1, rng),
    ]
    epsilon = 10 ** rng.uniform(3, 7) * np.exp(1j * rng.uniform(np.pi / 2, 3))
    grating = replace(shapes[seed % len(shapes)], material=Material.constant(epsilon))
    return grating, Beam(10 ** rng.uniform(4.5, 8)), rng.uniform(0.7, 2.9), rng.uniform(0, 0.8) * rng.integers(2)


def share_of_bound(seed):
    """The difference over the estimated error; NaN where the rigorous method cannot judge."""
    quick, rigorous = (radiation_factor(*case(seed), method=method) for method in ("impedance", "integral"))
    if not rigorous.converged or quick.error > 0.3:
        return np.nan
    return abs(quick.reflected / rigorous.reflected - 1) / (quick.error + rigorous.error)


def share_in_spectrum(seed):
    """The worst such share in a dense spectrum with E_y, judged where it is hardest and against a far finer solution.

    Those are the angles with the largest error within the tolerance, with the largest loss, and beside an anomaly and a
    cut-off. Two more are drawn at random; most such are interpolated.
    """
    rng = np.random.default_rng(seed)
    width, depth = rng.uniform(0.1, 0.9), 10 ** rng.uniform(-1.3, 0)
    shapes = [Lamellar(1, width, depth), Strip(1, width, depth), Echelette(1, rng.uniform(0.1, 1.4))]
    shapes += [trapezium(1, 0.2, width, depth), any_echelette(1, rng)]
    epsilon = 10 ** rng.uniform(6, 8) * np.exp(1j * rng.uniform(np.pi / 2, 3))
    grating = replace(shapes[seed % len(shapes)], material=Material.constant(epsilon))
    beam = Beam(10 ** rng.uniform(4.5, 9), skew=rng.uniform(-0.5, 0.5) * (rng.random() < 0.3))
    theta, phi = np.linspace(1, 3, 600), rng.uniform(0, 1.2)
    quick = radiation_factor(grating, beam, theta, phi, method="impedance")
    special = kinematics.anomaly_angles(beam, phi, 1, 1, 3), kinematics.cutoff_angles(beam, phi, 1, width, 1, 3)
    rows = [abs(theta - rng.choice(angles)).argmin() for angles in special if len(angles)]
    rows += [np.where(quick.converged, quick.error, 0).argmax(), quick.absorbed.argmax(), *rng.choice(len(theta), 2)]
    rigorous = radiation_factor(grating, beam, theta[rows], phi, method="integral", tolerance=5e-6)
    return (abs(quick.reflected[rows] / rigorous.reflected - 1) / (quick.error[rows] + rigorous.error)).max()


def any_slot(rng, through):
    """Half have a very narrow slot or tooth. The metal is copper, steel, or any ε from 1000 up."""
    width, depth = (
        rng.uniform(*rng.choice([(0.1, 0.9), (0.1, 0.9), (0.02, 0.1), (0.9, 0.98)])),
        10 ** rng.uniform(-2, 0.5),
    )
    period, epsilon = 10 ** rng.uniform(-3.7, -2.3), 10 ** rng.uniform(3, 7) * np.exp(1j * rng.uniform(np.pi / 2, 3.13))
    material = [Material("copper"), Material("stainless_steel"), *[Material.constant(epsilon)] * 2][rng.integers(4)]
    return (Strip if through else Lamellar)(period, width * period, depth * period, material=material)


def share_in_slot(seed):
    """The worst share for the amplitudes on either side and for the loss, at four angles of a dense spectrum.

    Three are drawn from its zeros, its resonances, its largest error and k_y, an anomaly and a cut-off.
    """
    rng = np.random.default_rng([seed, 2])
    grating, phi = any_slot(rng, seed % 2), rng.uniform(*rng.choice([(0, 0.15), (0, 0.7), (0.5, 1.5), (1.2, 1.56)]))
    beam, slot = Beam(10 ** rng.uniform(4, 10), skew=rng.uniform(-1, 1) * (rng.random() < 0.3)), grating.slot()
    order, first = (rng.choice([1, 2]), rng.uniform(0.7, 1.3)) if grating.material.name == "constant" else (1, 1.2)
    special = kinematics.anomaly_angles(beam, phi, order, first, 3.1)
    special = special, kinematics.cutoff_angles(beam, phi, order, slot.width, first, 3.1)
    special = [rng.choice(angles) + rng.choice([0, 1e-5, -1e-3]) for angles in special if len(angles)]
    waves = kinematics.line_waves(beam, np.append(special, np.linspace(first, 3.14, 400)), phi, order)
    permittivity = permittivity_of(grating)
    if not modal_coupled.applies(slot, waves, permittivity(waves.k)).all():
        return np.nan
    quick = modal_coupled.solve(slot, permittivity(waves.k), waves, 1e-4)
    sides, loss = intensity(quick.amplitudes, waves.weights).T, quick.sinks[:, ABSORBED]
    hardest = np.argmax(
        [-sides[0], -sides[seed % 2], loss, loss / sides[0], quick.error[:, 0], -waves.kappa / waves.k], 1
    )
    rows = np.append(rng.choice([*hardest, *range(len(special))], 3, replace=False), rng.integers(len(waves)))
    quick, rigorous = quick[rows], penetrable.solve(grating.unit_outline(), permittivity, waves[rows], 3e-6)
    of_amplitudes = quick.change_from(rigorous, waves.weights[rows]) / (quick.error + rigorous.error)
    of_loss = quick.sink_change(rigorous)[:, ABSORBED] / (quick.sink_error + rigorous.sink_error)
    return max(of_amplitudes.max(), of_loss.max())


def spectrum_of(seed, stretch=1.0):
    """A perfect conductor's spectrum of 200 angles. The kinds take turns, and a quarter of the designs have φ = 0."""
    rng = np.random.default_rng(seed)
    period, width, depth = 10 ** rng.uniform(-3.7, -2.3), rng.uniform(0.2, 0.8), 10 ** rng.uniform(-1.3, -0.1) * stretch
    shapes = [
        Lamellar(period, width * period, depth * period),
        Strip(period, width * period, depth * period),
        Sinusoidal(period, depth * period),
        Echelette(period, rng.uniform(0.15, 0.8) * stretch),
        trapezium(period, rng.uniform(0.05, 0.3), width, depth),
        replace(own := any_echelette(period, rng), blaze_angle=own.blaze_angle * stretch),
    ]
    beam, phi = Beam(10 ** rng.uniform(4.5, 9)), rng.uniform(0.02, 0.6) * (seed // len(shapes) % 4 > 0)
    return shapes[seed % len(shapes)], beam, np.radians(np.linspace(60, 170, 200)), phi


def cost_ratio(seed):
    """The median of three pairs. Each solve has a shape of its own, so that no mesh is reused."""
    seconds = []
    for turn, name in enumerate(("perfect", "copper") * 3):
        grating, *spectrum = spectrum_of(seed, 1 + 1e-7 * turn)
        start = time.process_time()
        assert radiation_factor(replace(grating, material=Material(name)), *spectrum).converged.all()
        seconds.append(time.process_time() - start)
    return np.median(np.divide(seconds[1::2], seconds[::2]))


def report_cost(seeds):
    with threadpool_limits(1):
        ratios = np.array([cost_ratio(seed) for seed in seeds])
    kinds, tilted = seeds % len(KINDS), np.array([spectrum_of(seed)[-1] > 0 for seed in seeds])
    groups = {"All, φ = 0": ~tilted} | {f"{name}, φ ≠ 0": tilted & (kinds == index) for index, name in enumerate(KINDS)}
    print("| Designs | Number | Median ratio | Above 3 | Worst |\n|---|---|---|---|---|")
    for name, rows in groups.items():
        if (own := ratios[rows]).size:
            print(f"| {name} | {own.size} | {np.median(own):.1f} | {(own > 3).sum()} | {own.max():.1f} |")
    print(
        "above 3:", {int(seed): round(float(ratio), 1) for seed, ratio in zip(seeds, ratios, strict=True) if ratio > 3}
    )


def report_bound(judge, seeds):
    with ProcessPoolExecutor(initializer=machine.limit_blas_threads) as pool:
        shares = np.array(list(pool.map(judge, seeds.tolist())))
    print(f"{np.isfinite(shares).sum()} of {len(shares)} designs judged; {(shares > 1).sum()} beyond the bound")
    print("difference over bound, median, 99th percentile and worst:", np.nanpercentile(shares, [50, 99, 100]).round(2))
    print("the worst has seed", seeds[np.nanargmax(shares)])


def seeds_asked(usual):
    return FIRST_SEED + np.arange(int(sys.argv[-1]) if sys.argv[-1].isdigit() else usual)


if __name__ == "__main__":
    if "cost" in sys.argv:
        report_cost(seeds_asked(72))
    elif "slots" in sys.argv:
        report_bound(share_in_slot, seeds_asked(200))
    elif "spectra" in sys.argv:
        report_bound(share_in_spectrum, seeds_asked(150))
    else:
        report_bound(share_of_bound, seeds_asked(2000))
