"""Observing one snapshot again and again from Python."""

import time
import warnings
from collections.abc import Callable

import numpy as np
from astropy import units
from measure import report
from simulation import Bench

import radiorelic

VIEWS = 15


def median_seconds(view: Callable[[int], object]) -> tuple[float, float]:
    """Wall and CPU time."""
    times = []
    for index in range(VIEWS):
        wall, cpu = time.perf_counter(), time.process_time()
        view(index)
        times.append([time.perf_counter() - wall, time.process_time() - cpu])
    wall, cpu = np.median(times, axis=0)
    return wall, cpu


def loaded_views(bench: Bench) -> None:
    """All the gas of `sausage`, from another side each time, with the maps and the spectrum as Astropy's objects."""
    if bench.sausage is None:
        bench.run("whole", [])
    folder = bench.sausage or bench.folder / "whole"

    def viewer(snapshot: radiorelic.Snapshot | str) -> Callable[[int], object]:
        def view(index: int) -> object:
            axis = [np.sin(0.1 * index), 0, np.cos(0.1 * index)]
            mock = radiorelic.observe(snapshot, axis=axis, frequencies=[144, 1400] * units.MHz, pixels=512, threads=2)
            return dict(mock.maps), mock.spectrum

        return view

    with warnings.catch_warnings(action="ignore", category=radiorelic.RadiorelicWarning):
        wall, cpu = median_seconds(viewer(radiorelic.load(folder)))
        streamed, _ = median_seconds(viewer(str(folder)))
    work = "Another view of a loaded `sausage` from Python, two frequencies on 512²"
    report(work, f"{wall:.3f} s, {cpu:.3f} CPU s", f"from its file {streamed:.2f} s", streamed / wall)
