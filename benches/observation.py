"""Emission, projection and streaming. We are timed as a whole command, and the peers in their inner loops."""

import json
import subprocess
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from astropy import units
from astropy.io import fits
from measure import Cost, report, seconds, timed
from numpy.typing import NDArray
from simulation import Bench

PIXELS = 1024
GRID = ["--p-min=1", "--p-max=1e6", "--redshift=0.2"]
Array = NDArray[np.float64]


def plummer(count: int) -> tuple[Array, Array]:
    """The inner 95% of a sphere of scale 0.08 in a unit box, and the supports that hold 64 particles."""
    random = np.random.default_rng(1)
    radius = 0.08 / np.sqrt(random.uniform(0, 0.95, count) ** (-2 / 3) - 1)
    direction = random.normal(size=(count, 3))
    density = count / 0.95 * 3 / (4 * np.pi * 0.08**3) * (1 + (radius / 0.08) ** 2) ** -2.5
    position = 0.5 + direction * (radius / np.linalg.norm(direction, axis=1))[:, None]
    return position, np.cbrt(64 * 3 / (4 * np.pi * density))


def write_gadget(path: Path, count: int, bins: int) -> None:
    """A Plummer sphere in a box of 1 Mpc, in format 2. With `bins`, every particle has a cooling spectrum."""
    position, support = plummer(count)
    header = np.zeros(64, "i4")
    header[[0, 24, 31]] = count, count, 1
    ones, edges = np.ones(count), np.geomspace(1, 1e6, bins + 1)[:-1]
    blocks = {"POS ": 1e3 * position, "MASS": ones, "RHO ": 1e-6 * ones, "HSML": 1e3 * support}
    per_bin: dict[str, Array] = {}
    if bins:
        blocks |= {"BFLD": np.full((count, 3), 2e-6), "CReC": np.geomspace(2e4, 1e6, count)}
        per_bin = {"CReN": -15 - 4.5 * np.log10(edges), "CReS": np.full(bins, 4.5)}
    with open(path, "wb") as file:

        def record(name: str, parts: list[NDArray[Any]]) -> None:
            size = sum(part.nbytes for part in parts)
            words = np.array([8, size + 8, 8, size], "i8").astype("u4").view("V4")
            file.writelines([words[0].tobytes(), name.encode(), words[1:].tobytes()])
            file.writelines([*(part.data for part in parts), words[3].tobytes()])

        record("HEAD", [header])
        for name, values in blocks.items():
            record(name, [values.astype("f4")])
        for name, row in per_bin.items():
            record(name, [np.tile(row.astype("f4"), 10_000)] * (count // 10_000))


def observe(bench: Bench, flags: list[str], repeats: int = 1) -> Cost:
    command = [str(bench.binary), "observe", "snap", "-o", "mock", "--force", *flags]
    return min((timed(command, bench.folder) for _ in range(repeats)), key=lambda cost: cost.wall)


def spectrum_update(_: Bench) -> None:
    command = ["cargo", "bench", "--quiet", "--bench", "spectrum"]
    times = json.loads(subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, check=True).stdout)
    ours, recipe = 1e6 * times["ours"], 1e6 * times["recipe"]
    report("Spectrum update, 96 bins, 100 Myr", f"{ours:.0f} µs", f"the paper's recipe {recipe:.0f} µs", recipe / ours)


def emissivity(bench: Bench) -> None:
    from naima.models import ExponentialCutoffPowerLaw, Synchrotron

    flags = [*GRID, "--threads=1", "--pixels=16", "--spectrum-frequencies=144MHz,1.4GHz"]
    write_gadget(bench.folder / "snap", 500_000, bins=96)
    ours = observe(bench, flags, 3).wall / 500_000 / 2
    energies = units.Quantity([144e6, 1.4e9], "Hz").to("eV", units.spectral())

    def with_naima() -> None:
        electrons = ExponentialCutoffPowerLaw(1 / units.eV, 1 * units.GeV, 2.5, 50 * units.GeV)
        Synchrotron(electrons, 3 * units.uG, Eemin=0.511 * units.MeV, Eemax=511 * units.GeV).flux(energies, 0)

    theirs = seconds(with_naima, 20) / 2
    our_time = f"{1e6 * ours:.2f} µs"
    report("Emissivity, per particle and frequency", our_time, f"naima {1e3 * theirs:.1f} ms", theirs / ours)


def projectors(position: Array, support: Array) -> dict[str, Callable[[], object]]:
    import pynbody
    import sarracen
    from swiftsimio.visualisation.projection_backends import backends
    from yt.utilities.lib.pixelization_routines import pixelize_sph_kernel_projection

    (x, y, z), ones = position.T.copy(), np.ones(len(support))
    single, length = ones.astype("f4"), (support / 1.897367).astype("f4")
    snapshot = pynbody.new(gas=len(ones))
    for name, values in {"pos": position - 0.5, "mass": ones, "rho": ones, "smooth": support / 2}.items():
        snapshot[name] = values
    frame = sarracen.SarracenDataFrame({"x": x, "y": y, "z": z, "m": ones, "rho": ones, "h": support / 2})
    window = {"x_pixels": PIXELS, "y_pixels": PIXELS, "xlim": (0, 1), "ylim": (0, 1)}
    box = (np.array([0.0, 1, 0, 1, -1, 2]), "cubic", None, (0, 0, 0))

    def with_yt() -> None:
        image, mask = np.zeros((PIXELS, PIXELS)), np.zeros((PIXELS, PIXELS), "u1")
        pixelize_sph_kernel_projection(image, mask, x, y, z, support, ones, ones, ones, *box)

    return {
        "swiftsimio `fast`": partial(backends["fast"], x, y, single, length, PIXELS),
        "pynbody": partial(pynbody.sph.render_image, snapshot, width=1, resolution=PIXELS, weight=True, threaded=False),
        "sarracen": partial(sarracen.interpolate.interpolate_3d_proj, frame, "rho", **window),
        "yt": with_yt,
    }


def in_turns(bench: Bench, flags: list[str], peer: Callable[[], object], turns: int) -> tuple[float, float]:
    """The least seconds of our command and of a peer, which take turns so that they meet the same load."""
    times = [(observe(bench, flags).wall, seconds(peer)) for _ in range(turns)]
    ours, theirs = np.min(times, axis=0)
    return ours, theirs


def projection(bench: Bench) -> None:
    view = ["--threads=1", f"--pixels={PIXELS}", "--width=1Mpc", "--center=0.5Mpc,0.5Mpc,0.5Mpc"]
    write_gadget(bench.folder / "snap", 1_000_000, bins=0)
    fastest = "swiftsimio `fast`"
    with warnings.catch_warnings(action="ignore"):
        # A small round first, so that no compiling is timed.
        warm_ups, peers = projectors(*(values[:200] for values in plummer(1_000_000))), projectors(*plummer(1_000_000))
        for name, project in peers.items():
            warm_ups[name]()
            flags = [*view, "--frequencies=none", "--maps=surface_density"]
            ours, theirs = in_turns(bench, flags, project, 10 if name == fastest else 2)
            report("A gas map, one thread", f"{ours:.3f} s", f"{name} {theirs:.2f} s", theirs / ours)
    mass = fits.getdata(bench.folder / "mock/surface_density.fits").sum(dtype=float) * (3.0856776e24 / PIXELS) ** 2
    assert abs(mass / 1.989e49 - 1) < 1e-4
    for bins in [48, 2]:
        write_gadget(bench.folder / "snap", 1_000_000, bins)
        radio, loop = in_turns(bench, [*view, *GRID], peers[fastest], 6)
        report(f"Default radio products from {bins} bins", f"{radio:.2f} s", f"swiftsimio {loop:.2f} s", loop / radio)


def streaming(bench: Bench) -> None:
    for count in [1_000_000, 10_000_000]:
        write_gadget(bench.folder / "snap", count, bins=96)
        cost = observe(bench, [*GRID, "--threads=2", f"--pixels={PIXELS}", "--beam=3arcsec"])
        size = (bench.folder / "snap").stat().st_size / 1e9
        report(f"Observing {count:,} spectra ({size:.1f} GB)", f"{cost.wall:.1f} s, {cost.megabytes:.0f} MB")
