"""The README's picture, and the figure that explains sharp fronts, from two finished runs."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import matplotlib.pyplot as plt
import numpy as np
from figures import image
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

ROOT = Path(__file__).resolve().parents[2]
# The northern relic's view, in Mpc.
CENTRE, WIDTH = -3.0, 5.0
EXTENT = (CENTRE - WIDTH / 2, CENTRE + WIDTH / 2, -WIDTH / 2, WIDTH / 2)
LIMITS = {"xlim": (-4.4, -1.4), "ylim": (-2.4, 2.4), "xlabel": "x [Mpc]", "aspect": "equal"}


def observe(binary: Path, run: Path, folder: Path, *flags: str) -> Path:
    view = [f"--center={CENTRE}Mpc,0Mpc,0Mpc", f"--width={WIDTH}Mpc", "--pixels=800"]
    subprocess.run([binary, "observe", run, "-o", folder, *view, *flags], check=True, capture_output=True)
    return folder


def draw_particles(axes: Axes, run: Path) -> None:
    """Those in the shock within a thin slice, each joined to its point of the front."""
    with h5py.File(run / json.loads((run / "summary.json").read_text())["snapshots"][-1]["file"]) as file:
        gas = {name: values[:] for name, values in file["PartType0"].items() if values.shape[1:] in [(), (3,)]}
    near = (abs(gas["Coordinates"][:, 2]) < 250) & (gas["EnergyDissipation"] > 0)
    places = gas["Coordinates"][near] / 1e3
    points = places + gas["CrossingNormal"][near] * gas["FrontDistance"][near, None] / 1e3
    axes.plot([places[:, 0], points[:, 0]], [places[:, 1], points[:, 1]], color="0.8", linewidth=0.7)
    axes.plot(*places[:, :2].T, "o", color="0.4", markersize=3, label="particles")
    axes.plot(*points[:, :2].T, ".", color="crimson", markersize=4, label="their points of the front")
    nose = np.hypot(points[:, 0] + 3.6, points[:, 1]).argmin()
    kernel = Circle(tuple(places[nose, :2]), gas["SmoothingLength"][near][nose] / 1e3, fill=False, label="one kernel")
    axes.add_patch(kernel)
    axes.legend(loc="lower left", fontsize="small")


def draw_method(run: Path, smooth: Path, sharp: Path, path: Path) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(10, 5.4), layout="constrained", sharey=True)
    draw_particles(panels[0], run)
    for axes, folder in zip(panels[1:], [smooth, sharp], strict=True):
        axes.imshow(image(folder, "intensity_1400MHz"), origin="lower", extent=EXTENT, cmap="inferno")
    for axes, title in zip(panels, ["A slice through the shock", "1.4 GHz, smooth", "1.4 GHz, sharp"], strict=True):
        axes.set(title=title, **LIMITS)
    panels[0].set_ylabel("y [Mpc]")
    figure.savefig(path, dpi=90)


def draw_cluster(fitted: Path, path: Path) -> None:
    """From the two observations of `sausage_fitted`."""
    figure = plt.figure(figsize=(12, 5.4), layout="constrained")
    panels = figure.subplot_mosaic([["cluster", "north"], ["cluster", "index"]], width_ratios=[1, 1.25])

    def show(name: str, view: str, values: np.ndarray, **style: Any) -> AxesImage:
        half = (
            json.loads((fitted / "summary.json").read_text())["observations"][view == "cluster"]["view"]["width_kpc"]
            / 2e3
        )
        return panels[name].imshow(values, origin="lower", extent=(-half, half, -half, half), **style)

    xrays, radio = image(fitted / "cluster", "xray"), image(fitted / "cluster", "intensity_144MHz")
    show("cluster", "cluster", xrays, cmap="bone", norm=LogNorm(xrays.max() / 2e3, xrays.max()))
    show("cluster", "cluster", radio, cmap="autumn", alpha=np.clip(8 * radio / radio.max() - 0.1, 0, 1))
    panels["cluster"].set(xlim=(-2, 2), ylim=(-2, 2), xlabel="Mpc", ylabel="Mpc", title="144 MHz over X-rays")
    low = 1e3 * image(fitted / "north", "intensity_144MHz")
    maps = {
        "north": (low, "inferno", 0, low.max(), "mJy/beam at 144 MHz"),
        "index": (image(fitted / "north", "spectral_index"), "turbo", -1.8, -0.6, "index to 1.4 GHz"),
    }
    for name, (values, colours, least, most, label) in maps.items():
        figure.colorbar(show(name, "north", values, cmap=colours, vmin=least, vmax=most), label=label, pad=0.01)
        panels[name].set(xlim=(-1.35, 1.1), ylim=(-0.55, 0.5))
    panels["north"].set_title("The northern relic in a beam of 8″")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="of `sausage`")
    parser.add_argument("fitted", type=Path, help="a run of `sausage_fitted`")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--figures", type=Path, default=ROOT / "docs/figures")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        smooth, sharp = (
            observe(options.binary, options.run, Path(scratch) / fronts, f"--fronts={fronts}")
            for fronts in ["smooth", "sharp"]
        )
        draw_method(options.run, smooth, sharp, options.figures / "fronts.png")
    draw_cluster(options.fitted, options.figures / "sausage.png")


if __name__ == "__main__":
    main()
