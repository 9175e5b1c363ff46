"""The study's figures, in the layout of the paper's."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from astropy.io import fits
from astropy.table import Table
from matplotlib.colors import LogNorm, Normalize
from numpy.typing import NDArray

OBSERVED = Path(__file__).resolve().parents[2] / "src/observed/flux_table/built_in/sausage_stroe2016.csv"
# Each map's file, label, colours, and the decades shown below the brightest row's peak.
COLUMNS = [
    ("proton_pressure", "protons [erg/cm³]", "viridis", 4),
    ("electron_pressure", "electrons [erg/cm³]", "viridis", 4),
    ("x_cr", "X_cr", "cividis", 4),
    ("intensity_144MHz", "144 MHz [Jy/pixel]", "inferno", 5),
    ("intensity_1400MHz", "1.4 GHz [Jy/pixel]", "inferno", 5),
    ("spectral_index", "spectral index", "Spectral", 0),
]


def image(folder: Path, name: str) -> NDArray[np.float64]:
    return np.asarray(fits.getdata(folder / f"{name}.fits").squeeze(), float)


def spectrum(folder: Path) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In GHz and mJy."""
    table = Table.read(folder / "spectrum.ecsv")
    return np.array(table["frequency"]) / 1e9, np.array(table["flux_density"]) * 1e3


def draw_maps(runs: dict[str, Path], relic: str, path: Path) -> None:
    size = (12, 1.95 * len(runs) + 0.7)
    figure, grid = plt.subplots(len(runs), len(COLUMNS), figsize=size, layout="constrained", squeeze=False)
    for column, (name, label, colours, decades) in zip(grid.T, COLUMNS, strict=True):
        images = [image(run / f"{relic}_slab", name) for run in runs.values()]
        peak = np.nanmax(images)
        scale = LogNorm(peak / 10**decades, peak) if decades else Normalize(-2, -0.6)
        for axes, values, run in zip(column, images, runs.values(), strict=True):
            shown = axes.imshow(
                values.clip(peak / 10**decades if decades else -2), norm=scale, cmap=colours, origin="lower"
            )
            mach = image(run / f"{relic}_slab", "mach")
            axes.contour(mach, [4.5 if relic == "north" else 3], colors="grey", linewidths=0.6)
            axes.set(xticks=[], yticks=[])
        figure.colorbar(shown, ax=column, label=label, location="top", aspect=12, pad=0.01)
    for axes, label in zip(grid[:, 0], runs, strict=True):
        axes.set_ylabel(label)
    figure.savefig(path, dpi=80)


def draw_spectra(runs: dict[str, Path], path: Path) -> None:
    figure, panels = plt.subplots(1, 3, figsize=(13, 4.4), layout="constrained", sharex=True)
    for label, run in runs.items():
        (frequencies, fluxes), tenfold = spectrum(run / "north_whole"), spectrum(run / "north_tenfold")[1]
        for axes, values in zip(panels, [fluxes, tenfold, 1e3 * tenfold / tenfold[0]], strict=True):
            axes.loglog(frequencies, values, label=label)
    titles = ["field as simulated", "field × 10", "field × 10, normalised to 1 Jy at 100 MHz"]
    observed = Table.read(OBSERVED, format="ascii.csv", comment="#")
    for axes, title in zip(panels, titles, strict=True):
        axes.errorbar(*observed.columns.values(), fmt="kd", markersize=4, label="Stroe et al. 2016")
        axes.set(title=title, xlabel="frequency [GHz]", ylabel="flux density [mJy]")
    panels[2].legend(fontsize="small")
    figure.savefig(path, dpi=85)


def draw_young(runs: dict[str, list[Path]], ages: list[float], path: Path) -> None:
    """Each age has one square-root scale for all resolutions."""
    size = (2 * len(ages), 1.55 * len(runs) + 0.4)
    figure, grid = plt.subplots(len(runs), len(ages), figsize=size, layout="constrained", squeeze=False)
    for number, (column, age) in enumerate(zip(grid.T, ages, strict=True)):
        images = [np.sqrt(image(views[number], "intensity_1400MHz").clip(0))[40:-40] for views in runs.values()]
        for axes, values in zip(column, images, strict=True):
            axes.imshow(values, vmin=0, vmax=np.max(images), cmap="inferno", origin="lower")
            axes.set(xticks=[], yticks=[])
        column[0].set_title(f"{age} Gyr")
    for axes, label in zip(grid[:, 0], runs, strict=True):
        axes.set_ylabel(label)
    figure.savefig(path, dpi=100)
