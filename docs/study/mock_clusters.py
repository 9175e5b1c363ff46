"""Fit thirty mock clusters whose mergers are not the atlas's, and print how often each interval holds the truth."""

import argparse
import json
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import figures
import numpy as np
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.table import Table
from scipy.ndimage import binary_dilation, gaussian_filter
from scipy.spatial import ConvexHull
from study import ROOT, print_table

MOCKS_PER_RUN = 3
PIXELS, WIDTH_KPC = 400, 9000
PIXEL_KPC = WIDTH_KPC / PIXELS
NOISE_JY = 3e-4
FWHM = np.sqrt(8 * np.log(2))


@dataclass
class Merger:
    setup: dict[str, Any]
    mass: float
    redshift: float
    ages: list[float]


def command(binary: Path, *arguments: object) -> None:
    subprocess.run([binary, *map(str, arguments), "-q", "--force"], check=True, capture_output=True)


def random_merger(random: np.random.Generator) -> Merger:
    """Each halo has a concentration, a slope and a core of its own, and half the mergers have the paper's overlap."""
    mass, redshift = 10 ** random.uniform(14.8, 15.4), round(random.uniform(0.15, 0.45), 3)
    setup = {
        "total_mass": f"{mass:.4g} Msun",
        "halo_redshift": redshift,
        "mass_ratio": round(4 ** random.random(), 2),
        "impact_parameter": f"{random.uniform(0, 700):.0f} kpc",
        "orbit_energy": round(random.uniform(0.25, 1.4), 2),
        "gas_overlap": str(random.choice(["maximum", "sum"])),
        "field": "none",
    }
    for halo in ["small", "large"]:
        setup[f"{halo}.concentration"] = round(random.uniform(2.8, 5.2), 2)
        setup[f"{halo}.beta"] = round(random.uniform(0.55, 0.75), 2)
        setup[f"{halo}.cool_core"] = str(random.random() < 0.3).lower()
    return Merger(setup, mass, redshift, sorted(random.uniform(0.25, 0.85, MOCKS_PER_RUN)))


def simulate(binary: Path, merger: Merger, seed: int, folder: Path) -> None:
    """A rough run finds the time of the passage first."""
    folder.with_suffix(".toml").write_text(
        f'seed = {seed}\nobservation = []\nsetup.kind = "merger"\nsimulation.redshift = {merger.redshift}\n'
    )
    keys = [f"--set=setup.{key}={value}" for key, value in merger.setup.items()]
    run = ["run", folder.with_suffix(".toml"), "-o", folder, *keys, "--set=simulation.time_step_factor=1.5"]
    command(binary, *run, "--set=setup.gas_particles=2000", "--set=simulation.end_time=2.2 Gyr")
    passage = json.loads((folder / "summary.json").read_text())["orbit"]["core_passage_gyr"]
    times = [f"{passage + age:.3f} Gyr" for age in merger.ages]
    late = [f"--set=simulation.end_time={times[-1]}", f"--set=simulation.snapshot_times={json.dumps(times[:-1])}"]
    command(binary, *run, "--set=setup.gas_particles=6e4", "--set=cosmic_rays.efficiency=kr07", *late)


def patchy(sky: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One front's `sky` times a lognormal field, within a random stretch near its brightest point."""
    lumps = gaussian_filter(random.normal(size=sky.shape), 150 / PIXEL_KPC)
    peak = np.unravel_index(gaussian_filter(sky, 200 / PIXEL_KPC).argmax(), sky.shape)
    rows, columns = np.indices(sky.shape) - (PIXELS - 1) / 2
    angles = np.angle((columns + 1j * rows) / (columns[peak] + 1j * rows[peak]))
    window = np.exp(-(((angles - random.normal(0, 0.12)) / random.uniform(0.25, 0.6)) ** 4))
    lit = sky * np.exp(0.7 * lumps / lumps.std()) * window
    return np.asarray(lit / lit.sum() * 10 ** random.uniform(-1.6, -0.8))


def measured(value: float, error: float, unit: str, random: np.random.Generator) -> str:
    return f'{{ value = "{abs(random.normal(value, error)):.4g} {unit}", error = "{error:.3g} {unit}" }}'


def make_mock(binary: Path, merger: Merger, run: Path, number: int, folder: Path, random: np.random.Generator) -> None:
    """Writes the image, the cluster's file and the truth."""
    inclination, roll, position_angle = random.uniform(0, 35), random.uniform(0, 2 * np.pi), random.uniform(0, 360)
    sine, cosine = np.sin(np.radians(inclination)), np.cos(np.radians(inclination))
    axis = np.array([sine, cosine * np.sin(roll), cosine * np.cos(roll)])
    flags = [
        f"--axis={','.join(map(str, axis))}",
        f"--position-angle={position_angle}",
        "--center=0,0,0",
        "--field=3uG",
    ]
    flags += [f"--width={WIDTH_KPC}kpc", f"--pixels={PIXELS}", "--frequencies=1.4GHz", "--spectrum-frequencies=none"]
    command(binary, "observe", run / f"snapshots/snap_{number:03}.hdf5", "-o", folder / "sky", *flags)
    sky = figures.image(folder / "sky", "intensity_1400MHz")
    rows, columns = np.indices(sky.shape) - (PIXELS - 1) / 2
    is_ahead = rows * np.cos(np.radians(position_angle)) - columns * np.sin(np.radians(position_angle)) > 0
    fronts = [sky * is_ahead, sky * ~is_ahead]

    beam_kpc = random.uniform(100, 220)
    sigma = beam_kpc / FWHM / PIXEL_KPC
    relics = [gaussian_filter(patchy(front, random), sigma) * 2 * np.pi * sigma**2 for front in fronts]
    masks = [binary_dilation(relic > max(2 * NOISE_JY, 0.07 * relic.max()), iterations=4) for relic in relics]
    points = np.zeros_like(sky)
    places = [*random.choice(sky.size, 40), *(random.choice(np.flatnonzero(mask)) for mask in masks)]
    points.flat[places] = 10 ** random.uniform(-2.7, -1.5, len(places))
    noise = gaussian_filter(random.normal(size=sky.shape), sigma)
    image = sum(relics) + gaussian_filter(points, sigma) * 2 * np.pi * sigma**2 + NOISE_JY * noise / noise.std()
    header = fits.getheader(folder / "sky/intensity_1400MHz.fits")
    beam = beam_kpc / Planck18.kpc_proper_per_arcmin(merger.redshift).value / 60
    header.update(BUNIT="Jy/beam", BMAJ=beam, BMIN=beam, BPA=0)
    fits.writeto(folder / "image.fits", image[None, None], header, overwrite=True)

    orbit, row = (
        Table.read(run / "orbit.ecsv"),
        json.loads((run / "summary.json").read_text())["orbit"]["snapshots"][number],
    )
    offset = np.array([np.interp(row["time_gyr"], orbit["time"], orbit[f"offset_{name}"]) for name in "xyz"])
    is_near = abs(orbit["time"] - row["time_gyr"]) < 0.06
    heading = np.array([np.polyfit(orbit["time"][is_near], orbit[f"offset_{name}"][is_near], 1)[0] for name in "xyz"])
    velocity = abs(heading @ axis) / np.linalg.norm(heading) * row["relative_speed_km_s"]
    crests = [
        np.argwhere(front > 0.6 * front.max()).mean(axis=0) for front in (gaussian_filter(front, 1) for front in fronts)
    ]
    ratio = merger.setup["mass_ratio"]
    truth = {
        "time_since_passage_gyr": row["time_since_passage_gyr"],
        "total_mass_msun": merger.mass,
        "mass_ratio": ratio,
        "impact_parameter_kpc": float(merger.setup["impact_parameter"].split()[0]),
        "orbit_energy": merger.setup["orbit_energy"],
        "beta": (merger.setup["small.beta"] + merger.setup["large.beta"]) / 2,
        "inclination_deg": inclination,
        "position_angle_deg": position_angle,
        "core_separation_kpc": np.linalg.norm(np.cross(offset, axis)),
        "relic_separation_kpc": np.linalg.norm(crests[0] - crests[1]) * PIXEL_KPC,
    }
    masses = [
        measured(mass, 0.2 * mass, "Msun", random)
        for mass in random.permutation([1, ratio]) * merger.mass / (1 + ratio)
    ]
    lines = [f"redshift = {merger.redshift}", "simulate = false", f"masses = [{', '.join(masses)}]"]
    lines += [f"core_separation = {measured(truth['core_separation_kpc'], 100, 'kpc', random)}"]
    lines += [f"velocity_difference = {measured(velocity, 150, 'km/s', random)}", '[[image]]\npath = "image.fits"']
    for side in random.permutation(2):
        inside = np.argwhere(masks[side])[:, ::-1] + 1
        lines += [
            f'[[relic]]\nregion = "image; polygon({",".join(map(str, inside[ConvexHull(inside).vertices].flat))})"'
        ]
    (folder / "cluster.toml").write_text("\n".join(lines) + "\n")
    (folder / "truth.json").write_text(json.dumps(truth))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument(
        "--output", type=Path, default=ROOT / "output/mock_clusters", help="mocks that are there are kept"
    )
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)

    results = []
    for seed in range(1, options.runs + 1):
        random = np.random.default_rng([29, seed])
        merger, run = random_merger(random), options.output / f"run_{seed}"
        folders = [options.output / f"mock_{seed}_{number}" for number in range(1, MOCKS_PER_RUN + 1)]
        if not all((folder / "truth.json").exists() for folder in folders):
            simulate(options.binary, merger, seed, run)
            for number, folder in enumerate(folders, 1):
                make_mock(options.binary, merger, run, number, folder, random)
            shutil.rmtree(run)
        for folder in folders:
            command(options.binary, "fit", folder / "cluster.toml", "-o", folder / "fit")
            truth, found = (
                json.loads((folder / "truth.json").read_text()),
                json.loads((folder / "fit/summary.json").read_text())["fit"],
            )
            results.append((truth, found))
            time = "{value:.2f} ({low:.2f} to {high:.2f})".format(**found["time_since_passage_gyr"])
            name = f"{folder.name}, {merger.setup['gas_overlap']}"
            print(f"{name}: {truth['time_since_passage_gyr']:.2f} Gyr is fitted as {time}", flush=True)

    rows = {}
    for key in results[0][0]:
        true = np.array([truth[key] for truth, _ in results])
        value, low, high = (np.array([found[key][end] for _, found in results]) for end in ["value", "low", "high"])
        if key == "position_angle_deg":
            true = low + (true - low) % 360
        rows[key] = {"Intervals that hold the truth": f"{((low <= true) & (true <= high)).sum()} of {len(true)}"}
        rows[key] |= {"Median width": f"{np.median(high - low):.3g}", "Median error": f"{np.median(value - true):+.2g}"}
    print_table("Parameter", rows)
    errors = [
        abs(found["time_since_passage_gyr"]["value"] - truth["time_since_passage_gyr"]) for truth, found in results
    ]
    print(f"\nThe time is within 0.1 Gyr in {np.less(errors, 0.1).sum()}.")
    print(f"The chains converged in {sum(found['chains']['has_converged'] for _, found in results)}.")
    print(f"No merger is said to fit in {sum(found['is_poor'] for _, found in results)}.")


if __name__ == "__main__":
    main()
