"""Print how the radio halo of `sausage_halo` converges, and set it beside observed ones. Finished runs are kept."""

import argparse
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from study import ROOT, print_table

COUNTS = [10_000, 100_000, 1_000_000]
SEEDS = [1, 2]
TIMES = ["1.96 Gyr", "2.25 Gyr"]
TOTAL_MASS = 2.01e15
# Of an NFW halo with a concentration of 3.2.
M500_OVER_M200 = 0.66
VARIANTS = {
    "A share of 0.003": ["cosmic_rays.turbulent_electrons=0.003"],
    "A tenth of the fossils": ["cosmic_rays.seed_electrons=1e-5"],
    "No amplified field": ["simulation.field_amplification=0"],
    "No turbulence from shocks": ["simulation.shock_turbulence=0"],
    "Eddies of 300 kpc": ["simulation.eddy_size=300 kpc"],
    "Half the mass": [f"setup.total_mass={TOTAL_MASS / 2} Msun", "setup.relative_velocity=1406 km/s"],
}


@dataclass
class Study:
    binary: Path
    folder: Path
    threads: list[str]

    def views(self, name: str, count: int, settings: list[str]) -> list[Path]:
        """The folder of each time's observation."""
        run = self.folder / name
        if not (run / "summary.json").exists():
            keys = [f"setup.gas_particles={count}", f"setup.dark_matter_particles={min(count, 100_000)}"]
            keys += [f"simulation.time_step_factor={1.5 if count == max(COUNTS) else 1}"]
            keys += [f"simulation.snapshot_times={TIMES[:-1]}", "observation=[]", *settings]
            self.call("run", "sausage_halo", "-o", run, "--force", *(f"--set={key}" for key in keys))
        views = [run / f"view_{number}" for number in range(len(TIMES))]
        for view, time in zip(views, TIMES, strict=True):
            if not (view / "summary.json").exists():
                keys = [f"--time={time}", "--center=-0.7Mpc,0Mpc,0Mpc", "--width=8Mpc", "--fronts=smooth"]
                self.call("observe", run, "-o", view, "--force", *keys)
        return views

    def call(self, *arguments: str | Path) -> None:
        subprocess.run([self.binary, *arguments, "--quiet", *self.threads], check=True, stdout=subprocess.DEVNULL)


def halo(view: Path) -> Any:
    return json.loads((view / "summary.json").read_text())["observations"][0]["radio_halo"]


def row(views: list[Path]) -> dict[str, str]:
    """The power at 144 MHz at each time, and the rest at the last."""
    last = halo(views[-1])
    return {time: f"{halo(view)['power_w_hz'][0] / 1e25:.3g}" for time, view in zip(TIMES, views, strict=True)} | {
        "mJy": f"{1e3 * last['flux_density_jy'][0]:.0f}",
        "Index": f"{last['index']:.2f}",
        "Radius": f"{last['e_folding_radius_kpc'][0]:.0f} kpc",
    }


def observed_power(m200: float) -> float:
    """At 150 MHz in W/Hz (Cuciti et al. 2023)."""
    return float(10 ** (24.5 + 1.1) * (M500_OVER_M200 * m200 / 10**14.9) ** 3.55)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--output", type=Path, default=ROOT / "output/study_halo")
    parser.add_argument("--counts", type=int, nargs="+", default=COUNTS, help="of gas; the variants take the first")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    study = Study(options.binary, options.output, [f"--threads={options.threads}"] if options.threads else [])
    cases = [(seed, count) for seed in SEEDS for count in options.counts]
    runs = {(seed, count): study.views(f"seed_{seed}_{count}", count, [f"seed={seed}"]) for seed, count in cases}
    print_table("Power in 1e25 W/Hz", {f"Seed {seed}, {count:,}": row(views) for (seed, count), views in runs.items()})
    fewest = options.counts[0]
    variants = {
        name: row(study.views(f"variant_{number}_{fewest}", fewest, settings))
        for number, (name, settings) in enumerate(VARIANTS.items())
    }
    print_table(f"With {fewest:,} particles", {"`sausage_halo`": row(runs[1, fewest]), **variants})
    whole, half = (observed_power(mass) / 1e25 for mass in [TOTAL_MASS, TOTAL_MASS / 2])
    print(f"\nObserved haloes have {whole:.2g} at this mass, and {half:.2g} at half of it.")


if __name__ == "__main__":
    main()
