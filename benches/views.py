"""Views of a merger: again and again from Python, with sharp fronts, and in a fit."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from astropy import units
from measure import report, timed
from simulation import Bench

import radiorelic

VIEWS = 25


def median_seconds(viewers: list[Callable[[int], object]]) -> list[list[float]]:
    """The wall and CPU time of each. They take turns, so that they meet the same load."""
    times = np.zeros((VIEWS, len(viewers), 2))
    for index, number in np.ndindex(times.shape[:2]):
        wall, cpu = time.perf_counter(), time.process_time()
        viewers[number](index)
        times[index, number] = time.perf_counter() - wall, time.process_time() - cpu
    return [[wall, cpu] for wall, cpu in np.median(times, axis=0)]


def loaded_views(bench: Bench) -> None:
    """All the gas of `sausage`, from another side each time, with the maps and the spectrum as Astropy's objects."""
    if bench.sausage is None:
        bench.run("whole", [])
    folder = bench.sausage or bench.folder / "whole"

    def viewer(snapshot: radiorelic.Snapshot | str, fronts: str) -> Callable[[int], object]:
        def view(index: int) -> object:
            axis = [np.sin(0.1 * index), 0, np.cos(0.1 * index)]
            bands = [144, 1400] * units.MHz
            mock = radiorelic.observe(snapshot, axis=axis, frequencies=bands, pixels=512, fronts=fronts, threads=2)
            return dict(mock.maps), mock.spectrum

        return view

    kinds = ["smooth", "sharp"]
    with warnings.catch_warnings(action="ignore", category=radiorelic.RadiorelicWarning):
        snapshot = radiorelic.load(folder)
        loaded = median_seconds([viewer(snapshot, fronts) for fronts in kinds])
        from_file = median_seconds([viewer(str(folder), fronts) for fronts in kinds])
    for fronts, (wall, cpu), (streamed, _) in zip(kinds, loaded, from_file, strict=True):
        work = f"Another view of a loaded `sausage` from Python, with {fronts} fronts, two frequencies on 512²"
        report(work, f"{wall:.3f} s, {cpu:.3f} CPU s", f"from its file {streamed:.2f} s", streamed / wall)
    report("The cost of its sharp fronts", "", "smooth ones", loaded[1][0] / loaded[0][0])


def sharp_fronts(bench: Bench) -> None:
    """The whole command, for the northern relic with 3e4 and with 3e5 gas particles."""
    view = ["--center=-3Mpc,0Mpc,0Mpc", "--width=5Mpc", "--pixels=1024", "--threads=2", "--force"]
    costs = {}
    for count in [30_000, 300_000]:
        sizes = [f"setup.gas_particles={count}", "setup.dark_matter_particles=3e4"]
        bench.run("fronts", [*sizes, "simulation.time_step_factor=1.5", "observation=[]"])
        for fronts in ["sharp", "smooth"]:
            command: list[str | Path] = [bench.binary, "observe", "fronts", "-o", "view", f"--fronts={fronts}", *view]
            costs[count, fronts] = min((timed(command, bench.folder) for _ in range(5)), key=lambda cost: cost.wall)
        sharp, smooth = costs[count, "sharp"], costs[count, "smooth"]
        work = f"The cost of sharp fronts in `sausage` with {count:,} particles, two frequencies on 1024²"
        report(
            work,
            f"{sharp.wall:.2f} s, {sharp.megabytes:.0f} MB",
            f"smooth {smooth.wall:.2f} s",
            sharp.wall / smooth.wall,
        )
    few, many = (costs[count, "sharp"].cpu for count in [30_000, 300_000])
    report("The same with ten times the particles", f"{many:.1f} CPU s", f"ten times {few:.1f} CPU s", 10 * few / many)


def structure(bench: Bench) -> None:
    """The whole command, for the northern relic."""
    if bench.sausage is None:
        bench.run("whole", [])
    view = ["--center=-3Mpc,0Mpc,0Mpc", "--width=5Mpc", "--pixels=1024", "--threads=2", "--force"]
    command: list[str | Path] = [bench.binary, "observe", bench.sausage or "whole", "-o", "view", *view]
    even, uneven = (
        timed([*command, *keys], bench.folder) for keys in [[], ["--density-scatter=0.4", "--field-scatter=0.5"]]
    )
    work = "A view of `sausage` with structure, two frequencies on 1024²"
    report(
        work,
        f"{uneven.wall:.1f} s, {uneven.megabytes:.0f} MB",
        f"without it {even.wall:.1f} s",
        even.wall / uneven.wall,
    )


def fit(bench: Bench) -> None:
    """The whole command. Its images are of the run itself."""
    snapshots = ["simulation.snapshot_interval=0.1 Gyr", "simulation.snapshot_times=[]", "observation=[]"]
    run, _ = bench.run("dense", snapshots)
    view = ["--time=1.9Gyr", "--center=0,0,0", "--width=9Mpc", "--pixels=512", "--inclination=20", "--field=3uG"]
    telescope = ["--beam=30arcsec", "--noise=300uJy,30uJy"]
    timed([bench.binary, "observe", "dense", "-o", "images", "--force", *view, *telescope], bench.folder)
    images = [f"--image=images/intensity_{frequency}.fits" for frequency in ["144MHz", "1400MHz"]]
    cost = timed([bench.binary, "fit", "dense", *images, "-o", "fit", "--force", "--threads=2"], bench.folder)
    work = "A fit of `sausage` with 24 snapshots to two images of 512²"
    report(work, f"{cost.wall:.0f} s, {cost.megabytes:.0f} MB", f"the run {run.wall:.0f} s", run.wall / cost.wall)


def cluster(bench: Bench) -> None:
    """The Sausage from its numbers, and then from an image of `sausage_fitted` in their separation's place."""
    numbers = (Path(__file__).resolve().parents[1] / "examples/clusters/sausage.toml").read_text()
    run, _ = bench.run("fitted", [], base="sausage_fitted")
    report("`sausage_fitted`, which `make run` runs", f"{run.wall:.0f} s, {run.megabytes:.0f} MB")
    head = numbers[: numbers.index("relic_separation")]
    files = {"its numbers": numbers, "an image": head + 'image.path = "fitted/cluster/intensity_144MHz.fits"'}
    for source, text in files.items():
        (bench.folder / "cluster.toml").write_text(text)
        cost = timed([bench.binary, "fit", "cluster.toml", "-o", "cluster", "--force", "--threads=2"], bench.folder)
        took = f"{cost.wall:.1f} s, {cost.megabytes:.0f} MB"
        report(f"The fit of the Sausage from {source}", took, f"that run {run.wall:.0f} s", run.wall / cost.wall)
