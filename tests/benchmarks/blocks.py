"""The real grating: python tests/benchmarks/blocks.py [--one-core] [words from the benchmarks' names]

Plots run in warm worker processes, as in the window. The quicker figures are medians of three designs that differ, so
that none finds another's solves.
"""

import math
import statistics
import sys
import time
import tracemalloc
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

import spgui
from spgui import Beam, Block, Bunch, Echelette, GrooveList, Lamellar
from spgui.model.detector import Detector
from spgui.model.plots import AngleMap, Signals, Spectrum, Sweep, Totals
from spgui.model.project import Project
from spgui.model.variations import Steps
from spgui.studies import catalogue
from spgui.studies.running import machine
from spgui.studies.running.runner import Runner
from spgui.studies.running.workers import local_runner

MM, BLOCK = 1e-3, Block(5e-3, 2e-3)
SPAN = {"axis": "theta", "theta_from": math.radians(40), "theta_to": math.radians(140)}


def lamellar(periods, scale, width=0.5, depth=0.2):
    return Lamellar(MM, width * MM, depth * MM * scale, length=periods * MM, block=BLOCK)


def echelette(periods, scale):
    return Echelette(MM, math.radians(30) * scale, length=periods * MM, block=BLOCK)


class Timer:
    def __init__(self, workers):
        self._workers = workers

    def __call__(self, project_at, scales=(1.01, 1, 0.99)):
        """The median seconds for a project's last plot, and what the last result says of itself."""
        times = []
        for project in map(project_at, scales):
            start = time.perf_counter()
            table = catalogue.compute(project, project.plots[-1], Runner(self._workers.submit, self._workers.workers))
            times.append(time.perf_counter() - start)
        return f"{statistics.median(times):.2f} s ({'; '.join([table.caption(), *table.all_warnings()])})"


def spectra(timed):
    for name, grating, energy in (
        ("30 grooves", lambda s: lamellar(30, s), 5e6),
        ("40 échelette periods", lambda s: echelette(40, s), 2e10),
    ):
        yield (
            name,
            timed(lambda s, grating=grating, energy=energy: Project(grating(s), Beam(energy)).adding(Spectrum, **SPAN)),
        )


def detectors(timed):
    """A monitor like those at linacs: apertures of ±6°, all wavelengths from 0.1 mm, a bunch of 0.3 ps."""
    angles = np.radians(np.linspace(40, 140, 11))
    eleven = tuple(
        Detector(theta=theta, aperture=1.0, distance=5.0, band_from=1e-4, name=f"D{n}")
        for n, theta in enumerate(angles)
    )
    monitor = {"beam": Beam(2e10), "bunch": Bunch("gaussian", charge=1e-9, duration=3e-13), "detectors": eleven}
    yield "eleven at 20 GeV", timed(lambda s: Project(echelette(40, s), **monitor).adding(Signals, accuracy=0.03))

    def placed(distance, count, width):
        """The same cones of view, at another distance."""
        moved = tuple(replace(each, distance=distance, aperture=distance / 5) for each in eleven[5:] + eleven[:5])
        design = monitor | {"detectors": moved[:count]}
        return lambda s: Project(replace(echelette(40, s), width=width), **design).adding(Signals, accuracy=0.03)

    for count, width in ((1, None), (11, None), (11, 20 * MM)):
        for distance in (400, 0.23):
            name = f"{count} at {distance:g} m, {'20 mm' if width else 'endlessly'} wide"
            yield name, timed(placed(distance, count, width))


def sweep(timed):
    def swept(scale):
        varied = (
            Steps("grating.depth", 0.05 * MM * scale, 0.5 * MM, 40),
            Steps("grating.groove_width", 0.1 * MM, 0.9 * MM, 40),
        )
        return Project(lamellar(50, 1), Beam(5e6)).changing("direction", theta=1.4).adding(Sweep, varied=varied)

    yield "40 × 40 designs of 50 grooves", timed(swept, [1])


def lengths(timed):
    """From 100° on there is no anomaly."""

    def spectrum(periods, energy, low, high):
        span = {"axis": "theta", "theta_from": math.radians(low), "theta_to": math.radians(high)}
        return lambda s: Project(lamellar(periods, s), Beam(energy, height=0.3 * MM)).adding(Spectrum, **span)

    for energy, *span in ((1e6, 40, 140), (5e6, 40, 140), (5e6, 100, 140), (5e6, 25, 175), (2e10, 40, 140)):
        for periods in (100, 1000, 10_000, 20_000):
            yield f"{periods} grooves at {energy:.0e} eV over {span}°", timed(spectrum(periods, energy, *span))


def short_waves(timed):
    for grating in (lamellar(40, 1), echelette(40, 1)):
        start = time.perf_counter()
        found = spgui.spectral_energy(grating, Beam(2e10), 0.01 * MM, np.radians([8.1, 30, 90]), tolerance=1e-2)
        yield f"{grating.title}, λ/D = 0.01", f"{time.perf_counter() - start:.2f} s, error {found.error.max():.0e}"
    span = {"axis": "theta", "theta_from": math.acos(1 - 0.0101), "theta_to": math.acos(1 - 0.012)}
    project = Project(lamellar(40, 1), Beam(2e10)).adding(Spectrum, **span)
    yield "a lamellar spectrum from λ/D = 0.010 to 0.012", timed(lambda _: project, [1])


def all_directions(timed):
    for kind in (AngleMap, Totals):
        project = Project(lamellar(30, 1), Beam(5e6, height=0.5 * MM)).adding(kind)
        yield f"{kind.title} of 30 grooves", timed(lambda _, project=project: project, [1])
    skew = Project(lamellar(30, 1), Beam(5e6, height=0.5 * MM)).changing("direction", phi=0.2).adding(Spectrum, **SPAN)
    yield "their spectrum at φ = 0.2", timed(lambda s: replace(skew, grating=lamellar(30, s)))


def unequal(_):
    """One wavelength and 1000 angles, to the default tolerance, on one core."""
    for count in (500, 2000, 8000):
        rows = np.random.default_rng(1).normal([0, 0.5, 0.1], 0.02, (count, 3)) + np.outer(np.arange(count), [1, 0, 0])
        grating, times = GrooveList(rows * MM, block=BLOCK), []
        for wavelength in (0.84, 0.85, 0.86, 0.87):
            if wavelength == 0.87:
                tracemalloc.start()
            start = time.perf_counter()
            found = spgui.spectral_energy(grating, Beam(2e6), wavelength * MM, np.radians(np.linspace(20, 170, 1000)))
            times.append(time.perf_counter() - start)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        yield f"{count} grooves", f"{statistics.median(times[:3]):.2f} s, {peak:.0f} MB, error {found.error.max():.0e}"


def main():
    words = [word for word in sys.argv[1:] if word != "--one-core"]
    machine.limit_blas_threads()
    with nullcontext(Runner()) if "--one-core" in sys.argv else local_runner(None) as workers:
        workers.map(time.sleep, [(0.5,)] * 2 * workers.workers)
        for benchmark in (spectra, detectors, sweep, lengths, short_waves, all_directions, unequal):
            if not words or any(word in benchmark.__name__ for word in words):
                for name, figure in benchmark(Timer(workers)):
                    print(f"{benchmark.__name__}, {name}: {figure}", flush=True)


if __name__ == "__main__":
    main()
