"""Print how much flux sharp fronts move, in mergers with random parameters and in two built-in pipelines."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import figures
import numpy as np
from scipy.ndimage import gaussian_filter
from study import ROOT

PIXELS = 160
BLUR_KPC = 600
AGES = [0.2, 0.4, 0.6, 0.9]
MERGER_VIEW = ["--center=0,0,0", "--width=12Mpc"]
TOYCLUSTER_VIEW = ["--center=6968kpc,6968kpc,6968kpc", "--width=10Mpc"]


def command(binary: Path, *arguments: object) -> None:
    subprocess.run([binary, *map(str, arguments), "-q"], check=True, capture_output=True)


def moved_flux(binary: Path, snapshot: Path, view: list[str], folder: Path) -> tuple[float, float]:
    """Half the summed difference of the blurred maps over the flux, and the share that has found no surface."""
    blurred = []
    for fronts in ["smooth", "sharp"]:
        flags = [f"--fronts={fronts}", f"--pixels={PIXELS}", "--frequencies=1.4GHz", "--spectrum-frequencies=none"]
        command(binary, "observe", snapshot, "-o", folder / fronts, "--force", *view, *flags)
        summary = json.loads((folder / fronts / "summary.json").read_text())["observations"][0]
        image = figures.image(folder / fronts, "intensity_1400MHz")
        blurred.append(gaussian_filter(image, BLUR_KPC / summary["view"]["pixel_kpc"], mode="constant"))
    smooth, sharp = blurred
    moved = 0.5 * abs(sharp - smooth).sum() / smooth.sum() if smooth.any() else 0.0
    return float(moved), summary["bands"][0]["fallback_share"] or 0.0


def random_merger(seed: int) -> list[str]:
    random = np.random.default_rng(seed)
    keys = {
        "total_mass": f"{10 ** random.uniform(14.7, 15.4):.3g} Msun",
        "mass_ratio": round(5 ** random.random(), 2),
        "impact_parameter": f"{random.uniform(0, 700):.0f} kpc",
        "orbit_energy": round(random.uniform(0.3, 1.2), 2),
        "halo_redshift": round(random.uniform(0, 0.5), 2),
        "gas_overlap": random.choice(["maximum", "sum"]),
        "small.cool_core": random.choice(["true", "false"]),
    }
    return [f"seed={seed}", *(f"setup.{key}={value}" for key, value in keys.items())]


def run_merger(binary: Path, settings: list[str], folder: Path) -> list[Path]:
    """Its snapshots at the `AGES`. A rough run finds the time of the passage first."""
    path = folder / "merger.toml"
    path.write_text('observation = []\nsetup.kind = "merger"\nsimulation.redshift = 0.2\n')

    def run(*more: str) -> None:
        command(binary, "run", path, "-o", folder / "run", "--force", *(f"--set={key}" for key in [*settings, *more]))

    run("setup.gas_particles=2000", "simulation.end_time=2.2 Gyr", "cosmic_rays.enabled=false")
    passage = json.loads((folder / "run/summary.json").read_text())["orbit"]["core_passage_gyr"]
    times = [f"{passage + age:.3f} Gyr" for age in AGES]
    run(
        "setup.gas_particles=3e4",
        f"simulation.end_time={times[-1]}",
        f"simulation.snapshot_times={json.dumps(times[:-1])}",
    )
    return sorted((folder / "run/snapshots").iterdir())[1:]


def run_file(binary: Path, initial: Path, folder: Path) -> list[Path]:
    times = [f"{tenths / 10} Gyr" for tenths in range(15, 24)]
    path = folder / "file.toml"
    path.write_text(f"""
        observation = []
        setup = {{ kind = "file", path = "{initial.resolve()}" }}
        simulation = {{ end_time = "2.4 Gyr", snapshot_times = {json.dumps(times)} }}
    """)
    command(binary, "run", path, "-o", folder / "run", "--force")
    return sorted((folder / "run/snapshots").iterdir())[1:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--mergers", type=int, default=20)
    parser.add_argument("--toycluster", type=Path, help="Toycluster's initial conditions of the Sausage")
    options = parser.parse_args()

    def show(name: str, snapshots: list[Path], views: list[list[str]], folder: Path) -> None:
        found = [moved_flux(options.binary, snapshot, view, folder) for snapshot in snapshots for view in views]
        moved, in_kernels = np.max(found, axis=0)
        print(f"| {name} | {moved:.3f} | {in_kernels:.3f} |", flush=True)

    print("| Run | Most flux moved | Most flux without a surface |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(1, options.mergers + 1):
            settings = random_merger(seed)
            views = [MERGER_VIEW, [*MERGER_VIEW, "--axis=1,1,1"]]
            show(", ".join(settings), run_merger(options.binary, settings, folder), views, folder)
        if options.toycluster:
            show("Toycluster's", run_file(options.binary, options.toycluster, folder), [TOYCLUSTER_VIEW], folder)
        times = 'simulation.snapshot_times=["1.5 Gyr", "1.7 Gyr", "1.9 Gyr"]'
        for pipeline, keys, view in [
            ("off_centre", [times], MERGER_VIEW),
            ("cosmic_cluster", [], ["--halo=1", "--width=12Mpc"]),
        ]:
            overrides = [f"--set={key}" for key in ["observation=[]", *keys]]
            command(options.binary, "run", pipeline, "-o", folder / "run", "--force", *overrides)
            show(pipeline, sorted((folder / "run/snapshots").iterdir())[1:], [view], folder)


if __name__ == "__main__":
    main()
