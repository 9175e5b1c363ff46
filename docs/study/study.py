"""Run the Sausage study: print its tables and draw its figures. Finished runs are kept and not repeated."""

import argparse
import json
import subprocess
from pathlib import Path
from typing import Any

import figures
import h5py
import numpy as np

ROOT = Path(__file__).resolve().parents[2]
SMALL = ["setup.gas_particles=3e4", "setup.dark_matter_particles=3e4", "simulation.time_step_factor=1.5"]
MODELS = {
    "KR13d θB": "sausage_kr13d_theta",
    "KR13t": "sausage_kr13t",
    "KR13t θB": "sausage_kr13t_theta",
    "Ryu19t": "sausage_ryu19t",
    "Ryu19t θB": "sausage_ryu19t_theta",
    "Ryu19t θB pinj": "sausage_ryu19t_theta_pinj",
    "Ryu19t θB pinj qα": "sausage_ryu19t_theta_pinj_nldsa",
}
RESOLUTIONS = {
    30_000: SMALL,
    100_000: [],
    1_000_000: ["setup.gas_particles=1e6", "setup.dark_matter_particles=1e5", "simulation.time_step_factor=1.5"],
}
# The largest runs are made for the first seed alone.
SEEDS = [1, 2]
# What the paper's set-up has and ours lacks, and the numerical terms that could set a flux, one at a time.
VARIANTS = {
    "conduction_0.05": ["simulation.conduction=0.05"],
    "conduction_1": ["simulation.conduction=1"],
    "periodic": ["setup.periodic=true"],
    "artificial_conduction_0": ["simulation.artificial_conduction=0"],
    "artificial_conduction_1": ["simulation.artificial_conduction=1"],
    "artificial_resistivity_0": ["simulation.artificial_resistivity=0"],
    "mass_contrast_8": ["setup.mass_contrast=8"],
}
# Each merger's relics: the view's centre in x, in kpc, and its other flags.
RELICS = {
    "sausage": {
        "north": (-3000, ["--time=2.25Gyr", "--width=5Mpc"]),
        "south": (2000, ["--time=1.96Gyr", "--width=4Mpc"]),
    },
    "off_centre": {"east": (-2500, ["--width=5Mpc"]), "west": (2500, ["--width=5Mpc"])},
}
VIEWS = {
    "whole": ["--spectrum-frequencies=0.1GHz,0.3GHz,0.6GHz,3GHz,6GHz,15GHz,30GHz"],
    "slab": ["--depth=200kpc", "--maps=proton_pressure,electron_pressure,x_cr,mach"],
}
VIEWS["tenfold"] = [*VIEWS["whole"], "--field-scale=10"]
VIEWS["steady"] = ["--emission=dissipation"]


def simulate(binary: Path, pipeline: str, settings: list[str], folder: Path, views: dict[str, list[str]]) -> Path:
    if not (folder / "summary.json").exists():
        overrides = [f"--set={setting}" for setting in [*settings, "observation=[]"]]
        subprocess.run([binary, "run", pipeline, "-o", folder, "--resume", *overrides], check=True, capture_output=True)
    box = json.loads((folder / "summary.json").read_text())["setup"]["box_size_kpc"]
    middle = box / 2 if "setup.periodic=true" in settings else 0
    for relic, (x, place) in RELICS.get(pipeline, RELICS["sausage"]).items():
        for view, flags in views.items():
            target = folder / f"{relic}_{view}"
            if not (target / "summary.json").exists():
                centre = f"--center={middle + x}kpc,{middle}kpc,{middle}kpc"
                arguments = [centre, *place, *flags, "--pixels=250", "--force"]
                subprocess.run([binary, "observe", folder, "-o", target, *arguments], check=True, capture_output=True)
    return folder


def observed(run: Path, view: str) -> dict[str, Any]:
    return dict(json.loads((run / view / "summary.json").read_text())["observations"][0])


def millijansky(run: Path, view: str, frequency: float) -> str:
    frequencies, fluxes = figures.spectrum(run / view)
    return f"{np.interp(frequency, frequencies, fluxes):.3g}"


def model_row(run: Path) -> dict[str, str]:
    index = figures.image(run / "north_slab", "spectral_index")
    return {
        "north, 144 MHz": millijansky(run, "north_whole", 0.144),
        "× 10, 100 MHz": millijansky(run, "north_tenfold", 0.1),
        "south, 144 MHz": millijansky(run, "south_whole", 0.144),
        "integrated α": f"{observed(run, 'north_whole')['integrated_index']['index']:.2f}",
        "α at the front": f"{observed(run, 'north_slab')['injection_index']:.2f}",
        "steepest α": f"{np.nanmin(index):.1f}",
        "peak X_cr": f"{np.nanmax(figures.image(run / 'north_slab', 'x_cr')):.2g}",
        "field [µG]": f"{observed(run, 'north_slab')['relic']['field_microgauss']:.2g}",
    }


def relic_row(run: Path, relic: str) -> dict[str, str]:
    whole, slab = observed(run, f"{relic}_whole"), observed(run, f"{relic}_slab")
    return {
        "median M": f"{whole['shocks']['median_mach']:.1f}",
        "M, 95%": f"{whole['shocks']['mach_95th_percentile']:.1f}",
        "field [µG]": f"{slab['relic']['field_microgauss']:.2g}",
        "integrated α": f"{whole['integrated_index']['index']:.2f}",
        "α at the front": f"{slab['injection_index']:.2f}",
        "width [kpc]": f"{whole['relics'][0]['width_kpc'][1] or np.nan:.0f}",
        "in the slab": f"{slab['relics'][0]['width_kpc'][1] or np.nan:.0f}",
        "kernel [kpc]": f"{slab['relic']['kernel_radius_kpc']:.0f}",
        "cooling [kpc]": f"{slab['relic']['cooling_length_kpc']:.0f}",
    }


def flux_row(run: Path, pipeline: str, view: str = "whole") -> dict[str, str]:
    bands = {"144 MHz": 0.144, "1.4 GHz": 1.4}
    return {
        f"{relic}, {band}": millijansky(run, f"{relic}_{view}", frequency)
        for relic in RELICS[pipeline]
        for band, frequency in bands.items()
    }


def variant_row(run: Path) -> dict[str, str]:
    strongest = {
        f"{relic}, M at 95%": f"{observed(run, f'{relic}_whole')['shocks']['mach_95th_percentile']:.1f}"
        for relic in RELICS["sausage"]
    }
    return flux_row(run, "sausage") | strongest


def health_row(run: Path) -> dict[str, str]:
    summary = json.loads((run / "summary.json").read_text())
    with h5py.File(run / summary["snapshots"][-1]["file"]) as file:
        divergence = np.median(file["PartType0/MagneticDivergenceError"])
    return {"energy drift": f"{summary['energy']['relative_drift']:.2%}", "median h∇·B/B": f"{divergence:.3f}"}


def print_table(title: str, rows: dict[str, dict[str, str]]) -> None:
    columns = [title, *next(iter(rows.values()))]
    print("\n| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    for name, row in rows.items():
        print("| " + " | ".join([name, *row.values()]) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--output", type=Path, default=ROOT / "output/study", help="for the runs")
    parser.add_argument("--figures", type=Path, default=ROOT / "docs/figures")
    parser.add_argument("--most-gas", type=float, default=1e6, help="leave out larger runs")
    options = parser.parse_args()

    def run(pipeline: str, settings: list[str], name: str, views: str = "whole") -> Path:
        chosen = {view: VIEWS[view] for view in views.split()}
        return simulate(options.binary, pipeline, settings, options.output / name, chosen)

    def resolution(pipeline: str, count: int, seed: int, views: str = "whole") -> Path:
        return run(pipeline, [*RESOLUTIONS[count], f"seed={seed}"], f"{pipeline}_{count}_{seed}", views)

    models = {label: run(pipeline, SMALL, pipeline, "whole slab tenfold") for label, pipeline in MODELS.items()}
    print_table("Model", {label: model_row(folder) for label, folder in models.items()})
    for relic in RELICS["sausage"]:
        figures.draw_maps(models, relic, options.figures / f"study_{relic}.png")
    figures.draw_spectra(models, options.figures / "study_spectra.png")

    variants = {name: run("sausage", [*SMALL, *settings], name) for name, settings in VARIANTS.items()}
    variants = {"none": resolution("sausage", 30_000, SEEDS[0])} | variants
    print_table("Variant", {name: variant_row(folder) for name, folder in variants.items()})

    counts = [count for count in RESOLUTIONS if count <= options.most_gas]
    cases = [(seed, count) for seed in SEEDS for count in counts if seed == SEEDS[0] or count < max(RESOLUTIONS)]
    for pipeline in RELICS:
        runs = {f"seed {seed}, {count:,}": resolution(pipeline, count, seed) for seed, count in cases}
        print_table(pipeline, {label: flux_row(folder, pipeline) for label, folder in runs.items()})

    series = {f"{count:,}": resolution("sausage", count, SEEDS[0], "whole slab steady") for count in counts}
    print_table(
        "From the dissipation", {label: flux_row(folder, "sausage", "steady") for label, folder in series.items()}
    )
    for relic in RELICS["sausage"]:
        print_table(f"Gas particles, {relic}", {label: relic_row(folder, relic) for label, folder in series.items()})
    print_table("Gas particles", {label: health_row(folder) for label, folder in series.items()})
    figures.draw_maps(series, "north", options.figures / "study_resolution.png")


if __name__ == "__main__":
    main()
