"""Run three young mergers at three resolutions, and print how their relics converge. Finished runs are kept."""

import argparse
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import figures
import numpy as np
from scipy.ndimage import gaussian_filter
from study import ROOT, print_table

# Each merger's keys of [setup], and the time of its cores' passage in Gyr.
MERGERS = {
    "first": (
        'total_mass = "2e15 Msun"\nmass_ratio = 1.3\nhalo_redshift = 0.2\nimpact_parameter = "200 kpc"\n'
        'relative_velocity = "1772 km/s"\n',
        1.19,
    ),
    "second": (
        'total_mass = "1.2e15 Msun"\nmass_ratio = 2.5\nhalo_redshift = 0.3\nimpact_parameter = "300 kpc"\n'
        'orbit_energy = 0.7\nseparation = "2 Mpc"\ngas_overlap = "sum"\n',
        0.72,
    ),
    "third": (
        'total_mass = "1.5e15 Msun"\nmass_ratio = 1.6\nhalo_redshift = 0.1\nimpact_parameter = "100 kpc"\n'
        'orbit_energy = 1.0\nseparation = "2.5 Mpc"\ngas_overlap = "sum"\n',
        0.79,
    ),
}
AGES = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
COUNTS = [30_000, 100_000, 1_000_000]
WIDTH_KPC, PIXELS = 8000, 320


@dataclass
class Relic:
    millijansky: float
    uncertainty: float
    mach: float
    # Of its crest, from the middle.
    distance_kpc: float


def pipeline(merger: str, count: int) -> str:
    keys, passage = MERGERS[merger]
    times = [f"{passage + age:.2f} Gyr" for age in AGES]
    return f"""observation = []
[setup]
kind = "merger"
gas_particles = {count}
dark_matter_particles = {min(count, 100_000)}
small.cool_core = false
field = "none"
{keys}
[simulation]
redshift = 0.1921
time_step_factor = {1.5 if count == max(COUNTS) else 1}
end_time = "{times[-1]}"
snapshot_times = {times[:-1]}
"""


def observe(binary: Path, merger: str, count: int, folder: Path) -> list[Path]:
    """The folder of each age's observation."""
    views = [folder / f"view_{number}" for number in range(1, len(AGES) + 1)]
    if all((view / "summary.json").exists() for view in views):
        return views
    if not (folder / "summary.json").exists():
        folder.with_suffix(".toml").write_text(pipeline(merger, count))
        subprocess.run([binary, "run", folder.with_suffix(".toml"), "-o", folder, "--resume", "-q"], check=True)
    flags = ["--field=5uG", "--center=0,0,0", f"--width={WIDTH_KPC}kpc", f"--pixels={PIXELS}", "--force"]
    flags += ["--frequencies=1.4GHz", "--spectrum-frequencies=none"]
    flags += [f"--regions=image; box({PIXELS * share},{PIXELS / 2},{PIXELS / 2},{PIXELS},0)" for share in (0.25, 0.75)]
    for number, view in enumerate(views, 1):
        snapshot = folder / f"snapshots/snap_{number:03}.hdf5"
        subprocess.run([binary, "observe", snapshot, "-o", view, *flags], check=True, capture_output=True)
    return views


def relics(view: Path) -> list[Relic]:
    """At −x and at +x."""
    regions = json.loads((view / "summary.json").read_text())["observations"][0]["regions"]
    image = gaussian_filter(figures.image(view, "intensity_1400MHz"), 1.5)
    distances = abs(np.arange(PIXELS) - (PIXELS - 1) / 2) * WIDTH_KPC / PIXELS
    found = []
    for region, half, places in zip(regions, np.hsplit(image, 2), np.split(distances, 2), strict=True):
        crest = np.maximum(half - 0.7 * half.max(), 0).sum(axis=0)
        distance = float(np.average(places, weights=crest))
        found.append(
            Relic(region["flux_density_jy"][0] * 1e3, region["uncertainty_factor"][0], region["true_mach"], distance)
        )
    return found


def cell(relic: Relic, finest: Relic) -> str:
    ratio, shift = relic.millijansky / finest.millijansky, relic.distance_kpc - finest.distance_kpc
    return f"{ratio:.2f} ({relic.uncertainty:.2f}); {shift:+.0f}".replace("-", "−")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--output", type=Path, default=ROOT / "output/young", help="for the runs")
    parser.add_argument("--figures", type=Path, default=ROOT / "docs/figures")
    parser.add_argument("--mergers", nargs="+", choices=MERGERS, default=list(MERGERS))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)

    errors, stated = [], []
    for merger in options.mergers:
        views = {
            count: observe(options.binary, merger, count, options.output / f"{merger}_{count}") for count in COUNTS
        }
        *coarser, finest = ([relics(view) for view in views[count]] for count in COUNTS)
        rows: dict[str, dict[str, str]] = {f"{age}": {} for age in AGES}
        for number, row in enumerate(rows.values()):
            for side, name in enumerate(["−x", "+x"]):
                best = finest[number][side]
                row[f"{name}, 1e6"] = f"{best.millijansky:.3g} mJy, Mach {best.mach:.1f}"
                for label, run in [("1e5", coarser[1]), ("3e4", coarser[0])]:
                    row[f"{name}, {label}"] = cell(run[number][side], best)
                    errors.append(abs(np.log(run[number][side].millijansky / best.millijansky)))
                    stated.append(np.log(run[number][side].uncertainty))
        print_table(f"The {merger}, Gyr", rows)
        if merger == "first":
            figures.draw_young(
                {f"{count:,}": views[count] for count in COUNTS}, AGES, options.figures / "study_young.png"
            )
    held = np.less_equal(errors, stated)
    width = np.sqrt(np.mean(np.square(stated)) / np.mean(np.square(errors)))
    print(f"\nThe uncertainty holds the flux of 1e6 particles in {held.sum()} of {len(held)} cases.")
    print(f"In the logarithm, its rms is {width:.1f} times that of the errors.")


if __name__ == "__main__":
    main()
