"""Fit mocks whose truth is known, and print the table of docs/methods/fit.md."""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
COMMON = ["simulation.time_step_factor=1.5", "observation=[]", "setup.dark_matter_particles=1e5"]
MODEL = ["simulation.snapshot_interval=0.1 Gyr", "simulation.snapshot_times=[]", "simulation.end_time=2.4 Gyr"]
TIMES = [1.63, 1.75, 1.86, 1.94, 2.05, 2.17]
# The mocks' runs have fewer and more particles than the model's 1e5, and other fields.
TRUTHS = {
    "fewer": ["seed=2", "setup.gas_particles=5e4", "setup.dark_matter_particles=5e4"],
    "more": ["seed=3", "setup.gas_particles=2e5"],
}
FREQUENCIES = ["144MHz", "1400MHz"]
KEYS = ["time_gyr", "inclination_deg", "position_angle_deg", "field_microgauss", "electron_ratio"]


def radiorelic(binary: Path, *arguments: str | Path) -> None:
    subprocess.run([binary, *arguments, "--quiet"], check=True, stdout=subprocess.DEVNULL)


def summary(folder: Path) -> dict[str, Any]:
    return dict(json.loads((folder / "summary.json").read_text()))


def simulate(binary: Path, folder: Path, settings: list[str]) -> Path:
    if not (folder / "summary.json").exists():
        overrides = [f"--set={setting}" for setting in COMMON + settings]
        radiorelic(binary, "run", "sausage", "-o", folder, "--resume", *overrides)
    return folder


def make_mock(binary: Path, run: Path, folder: Path, number: int) -> dict[str, float]:
    """Of both relics if the `number` is even, and else of the brighter one. Returns the true values."""
    random = np.random.default_rng(number)
    time = TIMES[number // 4 % len(TIMES)]
    inclination, angle = random.uniform(-40, 40), random.uniform(0, 360)
    # The southern relic is the brighter at first. Where each is, and a width that holds it alone, grow with the time.
    southern, northern = (
        (900 + 2000 * (time - 1.6), 2600 + 4000 * (time - 1.6)),
        (-3000 + 4000 * (2.25 - time), 4000 + 2500 * (time - 2)),
    )
    x, width = (0, 9000) if number % 2 == 0 else southern if time < 1.9 else northern
    centre = np.array([x, 0, 0]) + random.uniform(-200, 200, 3)
    field = f"--field={random.uniform(1, 6):.2f}uG" if number % 3 else f"--field-scale={random.uniform(3, 20):.1f}"
    flags = [f"--time={time}Gyr", f"--inclination={inclination}", f"--position-angle={angle}", field, "--beam=30arcsec"]
    flags += [f"--center={','.join(f'{part}kpc' for part in centre)}", f"--width={width}kpc", "--pixels=512", "--force"]
    radiorelic(binary, "observe", run, "-o", folder, *flags)
    (clean,) = summary(folder)["observations"]
    noises = [f"{band['peak'] / random.uniform(15, 100)}Jy" for band in clean["bands"]]
    radiorelic(binary, "observe", run, "-o", folder, *flags, f"--noise={','.join(noises)}", f"--seed={number}")
    return dict(zip(KEYS, [time, abs(inclination), angle, clean["relic"]["field_microgauss"], 0.01], strict=True))


def error(key: str, value: float, truth: float) -> float:
    if key == "position_angle_deg":
        return (value - truth + 180) % 360 - 180
    return value - truth if key in KEYS[:2] else float(np.log10(value / truth))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--output", type=Path, default=ROOT / "output/recovery", help="for the runs and the fits")
    parser.add_argument("--mocks", type=int, nargs="+", default=range(24), help="their numbers")
    options = parser.parse_args()
    model = simulate(options.binary, options.output / "model", MODEL)
    times = f"simulation.snapshot_times={json.dumps([f'{time} Gyr' for time in TIMES])}"
    runs = [simulate(options.binary, options.output / name, [*settings, times]) for name, settings in TRUTHS.items()]

    errors, are_held = [], []
    for number in options.mocks:
        mock, folder = options.output / f"mock_{number}", options.output / f"fit_{number}"
        truth = make_mock(options.binary, runs[number // 2 % 2], mock, number)
        images = [f"--image={mock}/intensity_{frequency}.fits" for frequency in FREQUENCIES]
        radiorelic(options.binary, "fit", model, *images, "-o", folder, "--force")
        fit = summary(folder)["fit"]
        ends = [[error(key, fit[key][end], truth[key]) for end in ["low", "value", "high"]] for key in KEYS]
        errors.append([abs(value) for _, value, _ in ends])
        are_held.append([low <= 0 <= high for low, _, high in ends])
        listed = "  ".join(f"{value:+.3f} ({low:+.3f}, {high:+.3f})" for low, value, high in ends)
        print(f"mock {number}: {listed}  misfit {fit['misfit']:.2f}", flush=True)

    print(f"\n| Parameter | Median error | Largest | Of {len(errors)} intervals, hold the truth |\n|---|---|---|---|")
    for key, sizes, held in zip(KEYS, np.transpose(errors), np.transpose(are_held), strict=True):
        print(f"| `{key}` | {np.median(sizes):.2g} | {sizes.max():.2g} | {held.sum()} |")


if __name__ == "__main__":
    main()
