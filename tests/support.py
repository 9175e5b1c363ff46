"""Running the command, reading what it writes, and physics that does not come from it."""

import json
import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import constants, units
from astropy.cosmology import Planck18
from astropy.io import fits
from astropy.table import Table
from scipy.special import gamma

ROOT = Path(__file__).resolve().parents[1]
BINARY = os.environ.get("RADIORELIC", str(ROOT / "target/release/radiorelic"))
DATA = Path(os.environ.get("RADIORELIC_DATA", "missing")).resolve()
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="RADIORELIC_DATA names no folder of other codes' files")

KPC = units.kpc.to("cm")
MSUN = 1.989e33  # Gadget's
MYR = units.Myr.to("s")
LIGHT = constants.c.cgs.value
CHARGE = constants.e.gauss.value
ELECTRON = constants.m_e.cgs.value
PROTON = constants.m_p.cgs.value
BOLTZMANN = constants.k_B.cgs.value

SMALL_TUBE = """
base = "plane_shock"
[setup]
gas_particles = 3500
[simulation]
end_time = "200 Myr"
snapshot_times = ["100 Myr"]
[[observation]]
name = "relic"
pixels = 64
"""


def command(*arguments):
    return [BINARY, *map(str, arguments)]


def radiorelic(*arguments, status=0, **options):
    done = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=600, **options)
    assert status in (None, done.returncode) and "panicked" not in done.stderr, done.stderr
    return done


def refused(*arguments, naming, status=2, **options):
    message = radiorelic(*arguments, status=status, **options).stderr
    for word in [naming] if isinstance(naming, str) else naming:
        assert word in message, message


def preloading(source, folder, compiler="cc"):
    """An environment in which the functions of this C source stand in for the system's."""
    library = folder / "preloaded.so"
    subprocess.run([compiler, "-shared", "-fPIC", "-xc", "-", "-o", library], input=source, text=True, check=True)
    return os.environ | {"LD_PRELOAD": str(library)}


def flags(**keys):
    return [f"--{key.replace('_', '-')}={value}" for key, value in keys.items()]


def observe(snapshot, folder, **keys):
    radiorelic("observe", snapshot, "-o", folder, "--force", *flags(**{"redshift": 0.2, "pixels": 64, **keys}))
    return folder


def info(snapshot, **keys):
    return json.loads(radiorelic("info", snapshot, "--json", *flags(**keys)).stdout)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def image(folder, name):
    return fits.getdata(folder / f"{name}.fits").squeeze().astype(float)


def flux(folder, frequency):
    spectrum = Table.read(folder / "spectrum.ecsv")
    (row,) = spectrum[np.isclose(spectrum["frequency"], frequency)]
    return row["flux_density"]


def map_mass(folder):
    pixel = summary(folder)["observations"][0]["view"]["pixel_kpc"] * KPC
    return image(folder, "surface_density").sum() * pixel**2


def jansky_per_luminosity(redshift):
    return (1 + redshift) / (4 * np.pi * Planck18.luminosity_distance(redshift).to_value("cm") ** 2) * 1e23


def power_law_power(s, field, frequency):
    """Of dN/dp = p^-s, averaged over pitch angles (Rybicki & Lightman 1979, eq. 6.36)."""
    scaled = 2 * np.pi * frequency * ELECTRON * LIGHT / (3 * CHARGE * field)
    pitch = np.sqrt(np.pi) / 2 * gamma((s + 5) / 4) / gamma((s + 7) / 4)
    prefactor = np.sqrt(3) * CHARGE**3 * field / (ELECTRON * LIGHT**2 * (s + 1))
    return prefactor * gamma(s / 4 + 19 / 12) * gamma(s / 4 - 1 / 12) * scaled ** ((1 - s) / 2) * pitch


def run(folder, text, *arguments):
    (folder / "pipeline.toml").write_text(text)
    radiorelic("run", folder / "pipeline.toml", "-o", folder / "out", "--force", *arguments)
    return folder / "out"


def particles(folder, index, kind=0):
    with h5py.File(folder / f"snapshots/snap_{index:03}.hdf5") as file:
        group = file[f"PartType{kind}"]
        return {name: group[name][:] for name in group if group[name].shape[1:] in [(), (3,)]}


def contents(folder):
    """Every file below a folder, with its bytes."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
