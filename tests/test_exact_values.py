"""The constants of `radiorelic validate` against their derivations in `reference/`."""

import re

import numpy as np
import pytest
from reference import values
from support import ROOT

FOLDER = ROOT / "src/validation"
SOURCE = "\n".join(path.read_text() for path in sorted(FOLDER.rglob("*.rs")))

# Relative. The profiles' constants come from tables with steps of 4 to 20 kpc, and the blast's lack its oldest shells.
TOLERANCES = {
    "PLANAR_RELICS": 1e-6,
    "OBLIQUE_POWERS": 1e-6,
    "POWERS": 1.5e-4,
    "OTHER_FIELD_POWERS": 1.5e-4,
    "TURBULENT_RELICS": 1e-4,
    "SECONDARY_POWERS": 1e-4,
    "EVRARD_VIRIAL_EXCESS": 0.03,
    "PLANE_WIDTHS": 1e-3,
    "PLANE_MEAN_DEPTHS": 2e-3,
    "PLANE_INDEX": 1.5e-4,
    "SCATTER_FACTORS": 1e-4,
    "BLAST_RADIUS": 3e-4,
    "BLAST_FLUXES": 3e-3,
    "RING_RADII": 1e-12,
    "RING_WIDTHS": 3e-3,
    "ELECTRON_RATES": 1e-7,
    "PROTON_RATES": 1e-4,
    "PION_DECAY": 1.5e-3,
    "INVERSE_COMPTON": 2e-4,
}


def numbers_of(name):
    (text,) = re.findall(rf"\bconst {name}: [^=]+=([^;]+);", SOURCE)
    # The table of planar relics also says how each is run.
    text = " ".join(re.findall(r"powers: \[.*?\]", text, re.DOTALL)) or text
    return [float(number) for number in re.findall(r"-?\d[\d.]*(?:e-?\d+)?", text)]


@pytest.mark.parametrize("name", values.NAMED)
def test_a_named_constant_is_the_derived_value(name):
    np.testing.assert_allclose(numbers_of(name), np.ravel(values.NAMED[name]()), rtol=TOLERANCES[name])


@pytest.mark.parametrize("name", ["REST_FREQUENCIES", "PLANE_DEPTH", "ANNULUS", "PION_KEV", "COMPTON_KEV"])
def test_values_are_derived_where_the_cases_measure_them(name):
    assert numbers_of(name) == list(np.ravel(getattr(values, name)))


@pytest.mark.parametrize(
    ("name", "pattern", "tolerance"),
    [
        ("Sedov's radius over (E t²/ρ)^(1/5)", r"let front = ([\d.]+) \*", 5e-6),
        ("Sedov's kinetic share", r"ledger\.total\(\) - ([\d.]+),", 1e-3),
        ("the cooling time at p = 1000 in today's CMB, in Gyr", r"loss_coefficient\(0\.0, 0\.0\) \* ([\d.]+)", 0.02),
        ("the field that cools as today's CMB does", r"2\.0 \* cooling\(([\d.e-]+)\)", 3e-4),
    ],
)
def test_a_number_within_a_check_is_the_derived_value(name, pattern, tolerance):
    (number,) = re.findall(pattern, SOURCE)
    assert float(number) == pytest.approx(values.UNNAMED[name](), rel=tolerance)
