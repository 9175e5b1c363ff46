"""Visibilities against ducc0's gridder, and a whole observation with MeerKAT."""

from functools import partial
from pathlib import Path

import ducc0
import numpy as np
from astropy.constants import c
from astropy.io import fits
from measure import report, seconds, timed
from simulation import Bench

from radiorelic import _native

SIDE = 1024
CHECKED = 300
MEERKAT = ["--array=meerkat", "--dec=-30", "--threads=2", "--force"]


def meerkat(bench: Bench) -> None:
    """The whole command for `sausage`, and then the gridder alone on those tracks, for a map that is lit all over."""
    if bench.sausage is None:
        bench.run("whole", [])
    view = ["--width=8Mpc", f"--pixels={SIDE}", "--field=3uG"]
    command: list[str | Path] = [bench.binary, "observe", bench.sausage or "whole", "-o", "meerkat", *view, *MEERKAT]
    cost = timed(command, bench.folder)
    work = "8 hours of MeerKAT on 1024², from the snapshot to the restored image"
    report(work, f"{cost.wall:.0f} s, {cost.cpu:.0f} CPU s, {cost.megabytes:.0f} MB")
    quarter = timed([*command, "--integration-time=15s"], bench.folder)
    took = f"{quarter.cpu:.0f} CPU s, {quarter.megabytes:.0f} MB"
    report("The same with four times the visibilities", took, "four times that time", 4 * cost.cpu / quarter.cpu)

    rows = fits.getdata(bench.folder / "meerkat/visibilities_1280MHz.uvfits")[::3][:1_000_000]
    uvw = np.stack([rows.par(name) for name in ["UU", "VV", "WW"]], axis=1).astype(float) * 1.28e9
    pixel = np.radians(fits.getheader(bench.folder / "meerkat/restored_1280MHz.fits")["CDELT2"])
    for threads in [1, 2]:
        against_ducc(uvw, pixel, threads)


def against_ducc(uvw: np.ndarray, pixel: float, threads: int) -> None:
    """ducc0 is asked for the least accuracy that gives an error as small as ours, in single precision."""
    sky = np.random.default_rng(1).exponential(size=(SIDE, SIDE))
    north, west = (np.mgrid[:SIDE, :SIDE] - SIDE // 2).reshape(2, -1) * pixel
    cosines = np.stack([-west, north, np.sqrt(1 - west**2 - north**2) - 1])
    checked = np.linspace(0, len(uvw) - 1, CHECKED).astype(int)
    exact = np.array([np.exp(2j * np.pi * baseline @ cosines) @ sky.ravel() for baseline in uvw[checked]])

    def error(values: np.ndarray) -> float:
        return float(np.linalg.norm(values.ravel()[checked] - exact) / np.linalg.norm(exact))

    ours = partial(_native.predict, sky.ravel(), pixel, uvw.ravel(), _native.Work(None, False, False, threads))
    ducc = partial(
        ducc0.wgridder.dirty2vis,
        uvw=uvw * [1, -1, 1],
        freq=np.array([c.value]),
        dirty=np.ascontiguousarray(sky.T, np.float32),
        pixsize_x=pixel,
        pixsize_y=pixel,
        do_wgridding=True,
        divide_by_n=False,
        nthreads=threads,
    )
    own_error = error(ours().view(np.complex64))
    epsilon = next((each for each in [3e-4, 1e-4, 5e-5, 3e-5] if error(ducc(epsilon=each)) <= own_error), 1e-5)
    own, theirs = seconds(ours, 5), seconds(partial(ducc, epsilon=epsilon), 5)
    report(
        f"1e6 visibilities from a map of 1024², on {'one thread' if threads == 1 else 'two threads'}",
        f"{own:.2f} s, error {own_error:.0e}",
        f"ducc0 {theirs:.2f} s, error {error(ducc(epsilon=epsilon)):.0e}",
        theirs / own,
    )
