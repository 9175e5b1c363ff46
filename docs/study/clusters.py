"""Fit six real clusters from their published numbers, and four of them with their NVSS images too."""

import argparse
import json
import os
import re
import subprocess
import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.wcs import WCS, FITSFixedWarning
from matplotlib.path import Path as Polygon
from study import ROOT, print_table

# Below the folder RADIORELIC_DATA: each cluster's image, and a file whose first two polygons are its relics.
IMAGES = {
    "sausage": ("radio/sausage_nvss.fits", "radio/sausage.reg"),
    "macs_j1752": ("clusters/macs_j1752_nvss.fits", "clusters/macs_j1752.reg"),
    "psz1_g108": ("clusters/psz1_g108_nvss.fits", "clusters/psz1_g108.reg"),
    "rxc_j1314": ("clusters/rxc_j1314_nvss.fits", "clusters/rxc_j1314.reg"),
}
EXAMPLES = ROOT / "examples/clusters"


def interval(estimate: dict[str, float]) -> str:
    return "{value:.2f} ({low:.2f} to {high:.2f})".format(**estimate)


def fit(binary: Path, file: Path) -> dict[str, Any]:
    """A finished fit is kept."""
    folder = file.with_suffix("")
    if not (folder / "summary.json").exists():
        done = subprocess.run(
            [binary, "fit", file, "-o", folder, "--force"], check=True, capture_output=True, text=True
        )
        (folder / "printed.txt").write_text(done.stdout)
    found: dict[str, Any] = json.loads((folder / "summary.json").read_text())["fit"]
    return found


def with_image(numbers: str, image: Path, polygons: list[str]) -> str:
    """A cluster's file with the image and its regions in place of the relics' separation."""
    head, *relics = re.sub(r"^relic_separation.*\n", "", numbers, flags=re.MULTILINE).split("[[relic]]\n")
    marked = [f'[[relic]]\nregion = "fk5; {polygon}"\n{keys}' for polygon, keys in zip(polygons, relics, strict=True)]
    return f'{head}[[image]]\npath = "{image}"\nbeam = "45 arcsec"\nfrequency = "1.4 GHz"\n\n' + "".join(marked)


def ridge_offset(image: Path, model: Path, polygon: str, sources: list[dict[str, float]]) -> float:
    """In arcsec, between the bright parts of a region and of the model, which may lie outside it."""
    with fits.open(image) as data, fits.open(model) as made:
        observed, modelled, grid = data[0].data.squeeze(), made[0].data.squeeze(), WCS(data[0].header).celestial
    corners = polygon[len("polygon(") : -1].split(",")
    outline = np.transpose(grid.world_to_pixel(SkyCoord(corners[::2], corners[1::2], unit=("hourangle", "deg"))))
    pixels = np.indices(observed.shape)[::-1].reshape(2, -1).T
    sky = grid.pixel_to_world(*pixels.T)
    is_clear = np.ones(len(pixels), bool)
    for source in sources:
        is_clear &= sky.separation(SkyCoord(source["ra_deg"], source["dec_deg"], unit="deg")).arcsec > 55
    inside = Polygon(outline).contains_points(pixels) & is_clear
    near = np.linalg.norm(pixels - outline.mean(axis=0), axis=1) < np.ptp(outline, axis=0).max()

    def bright(values: np.ndarray, among: np.ndarray) -> np.ndarray:
        weights = np.maximum(values.ravel() - 0.5 * values.ravel()[among].max(), 0) * among
        return np.average(pixels, axis=0, weights=weights)

    shift = bright(observed, inside) - bright(modelled, near & is_clear)
    # Only the part across the relic counts.
    across = np.linalg.eigh(np.cov(pixels[inside].T))[1][:, 0]
    return float(abs(shift @ across) * grid.proj_plane_pixel_scales()[0].to_value("arcsec"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/radiorelic")
    parser.add_argument("--output", type=Path, default=ROOT / "output/clusters")
    parser.add_argument("--images", nargs="*", choices=IMAGES, default=list(IMAGES))
    options = parser.parse_args()
    warnings.simplefilter("ignore", FITSFixedWarning)
    options.output.mkdir(parents=True, exist_ok=True)

    rows = {}
    for example in sorted(EXAMPLES.glob("*.toml")):
        (options.output / example.name).write_text(example.read_text())
        found = fit(options.binary, options.output / example.name)
        rows[example.stem] = {
            "Gyr since the passage": interval(found["time_since_passage_gyr"]),
            "Outgoing": f"{found['outgoing_probability']:.0%}",
            "χ²; data": f"{found['chi_squared']:.1f}; {len(found['data'])}",
            "In tension": "; ".join(found["in_tension"]),
        }
    print_table("From numbers", rows)
    if not (data := os.environ.get("RADIORELIC_DATA")):
        return print("RADIORELIC_DATA names no folder with the NVSS images, so the fits with images are left out.")

    rows = {}
    for name in options.images:
        image, regions = (Path(data).resolve() / path for path in IMAGES[name])
        polygons = re.findall(r"polygon\(.*?\)", regions.read_text())[:2]
        numbers = (EXAMPLES / f"{name}.toml").read_text()
        file = options.output / f"{name}_image.toml"
        file.write_text(with_image(numbers, image, polygons))
        found, published = fit(options.binary, file), tomllib.loads(numbers)
        kpc = Planck18.kpc_proper_per_arcmin(published["redshift"]).value / 60
        offsets = [
            kpc * ridge_offset(image, file.with_suffix("") / "model.fits", polygon, found["compact_sources"])
            for polygon in polygons
        ]
        separation = 1e3 * float(published["relic_separation"]["value"].split()[0])
        cores = [datum["sigma"] for datum in found["data"] if datum["name"] == "cores' separation"]
        rows[name] = {
            "Gyr since the passage": interval(found["time_since_passage_gyr"]),
            "Relics from the model's, kpc": ", ".join(f"{offset:.0f}" for offset in offsets),
            "The same as the fit measures it": ", ".join(f"{relic['offset_kpc']:.0f}" for relic in found["relics"]),
            "Fluxes over the observed": ", ".join(
                f"{relic['model_flux_jy'] / relic['observed_flux_jy']:.2f}" for relic in found["relics"]
            ),
            "Fronts' separation: atlas, run": ", ".join(
                f"{own / separation - 1:+.0%}" for own in found["simulation"]["relic_separation_kpc"]
            ),
            "Cores', in σ": ", ".join(f"{-sigma:+.1f}" for sigma in cores),
        }
    print_table("With the image", rows)


if __name__ == "__main__":
    main()
