"""The README's picture, and the figure that explains sharp fronts, from a finished run of `sausage`."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np
from figures import image
from matplotlib.axes import Axes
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


def draw_relic(folder: Path, path: Path) -> None:
    """Turned so that the shock runs upwards."""
    figure, panels = plt.subplots(1, 2, figsize=(12, 3.7), layout="constrained", sharey=True)
    low = image(folder, "intensity_144MHz")
    index = np.where(low > 0.3 * low.max(), image(folder, "spectral_index"), np.nan)
    maps = [(low / low.max(), "inferno", 0, 1), (index, "turbo", -1.3, -0.5)]
    labels = ["brightness at 144 MHz, over its peak", "spectral index, 144 MHz to 1.4 GHz"]
    for axes, (values, colours, least, most), label in zip(panels, maps, labels, strict=True):
        extent = (EXTENT[2], EXTENT[3], -EXTENT[1], -EXTENT[0])
        shown = axes.imshow(values.T, extent=extent, cmap=colours, vmin=least, vmax=most)
        axes.set(xlim=(-2.2, 2.2), ylim=(2.2, 4.1), xlabel="Mpc")
        figure.colorbar(shown, ax=axes, label=label, location="top", aspect=40, pad=0.02)
    panels[0].set_ylabel("Mpc from the centre")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--figures", type=Path, default=ROOT / "docs/figures")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        smooth, sharp = (
            observe(options.binary, options.run, Path(scratch) / fronts, f"--fronts={fronts}")
            for fronts in ["smooth", "sharp"]
        )
        draw_method(options.run, smooth, sharp, options.figures / "fronts.png")
        draw_relic(sharp, options.figures / "sausage.png")


if __name__ == "__main__":
    main()
