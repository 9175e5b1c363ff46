"""Flux tables as Astropy writes them, and the flags that choose a part of one."""

import numpy as np
import pytest
from astropy import units
from astropy.table import MaskedColumn, Table
from scipy.optimize import minimize_scalar
from support import flux, observe, radiorelic, refused, summary

FREQUENCIES = np.array([144e6, 1.4e9])
SEEN = np.array([3, 0.2])
ERRORS = np.array([0.5, 0.05])


def mock_fluxes(tube):
    return 1e3 * np.array([flux(tube / "relic", frequency) for frequency in FREQUENCIES])


def compared(tube, path, *flags):
    radiorelic("compare", tube / "relic", path, "-o", path.parent / "out", "--force", *flags)
    return summary(path.parent / "out")


@pytest.mark.parametrize("form", ["ascii.latex", "ascii.aastex", "ascii.ipac", "ascii.mrt", "ascii.ecsv", "votable"])
def test_astropys_formats_with_si_units_and_a_masked_row(tube, tmp_path, form):
    def column(millijansky):
        return MaskedColumn([*1e-29 * millijansky, 1e-29], mask=[0, 0, 1], unit="W / (m2 Hz)")

    columns = [["LOFAR HBA", "VLA", "AMI"], [0.144, 1.4, 16] * units.GHz, column(SEEN), column(ERRORS)]
    Table(columns, names=["Array", "sed_freq", "sed_flux", "sed_eflux"]).write(tmp_path / "table", format=form)
    found = compared(tube, tmp_path / "table")
    assert found["comparison"]["chi_squared"] == pytest.approx((((mock_fluxes(tube) - SEEN) / ERRORS) ** 2).sum())
    assert "no flux" in str(found["warnings"])


@pytest.mark.parametrize("masked", range(3))
def test_a_row_that_a_column_of_masks_hides_is_left_out(tube, tmp_path, masked):
    values = [([*FREQUENCIES, 1e9], "Hz"), ([*SEEN, 9999], "mJy"), ([*ERRORS, 1], "mJy")]
    columns = [MaskedColumn(each, unit=unit, mask=[0, 0, place == masked]) for place, (each, unit) in enumerate(values)]
    Table(columns, names=["Freq", "S", "e_S"]).write(tmp_path / "table.ecsv", serialize_method="data_mask")
    found = compared(tube, tmp_path / "table.ecsv")
    assert found["comparison"]["chi_squared"] == pytest.approx((((mock_fluxes(tube) - SEEN) / ERRORS) ** 2).sum())
    assert "left out" in str(found["warnings"])


def test_of_unequal_errors_that_on_the_mock_s_side_counts(tube, tmp_path):
    mock = mock_fluxes(tube)
    seen = mock * [2, 0.5]
    below, above = seen * [0.1, 0.02], seen * [0.3, 0.2]
    header = "nu (Hz),S (mJy),err_lo,err_hi"
    np.savetxt(tmp_path / "table", np.c_[FREQUENCIES, seen, below, above], delimiter=",", header=header)

    def chi_squared(scale):
        return (((scale * mock - seen) / np.where(scale * mock < seen, below, above)) ** 2).sum()

    found = compared(tube, tmp_path / "table")["comparison"]
    assert found["chi_squared"] == pytest.approx(5**2 + 5**2)
    assert found["best_scale"] == pytest.approx(minimize_scalar(chi_squared).x, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("nu (MHz),RS (mJy),e_RS,RN (mJy),e_RN\n144,9,1,3,0.5\n1400,1,0.1,0.2,0.05\n", "table_columns", "RN"),
        ("Relic,nu (MHz),S (mJy)\nRS,144,9±1\nRN,144,3±0.5\nRN,1400,0.2±0.05\n", "table_rows", "Relic=RN"),
    ],
)
def test_flags_choose_one_of_two_relics(tube, tmp_path, text, key, value):
    path, flag = tmp_path / "table", "--" + key.replace("_", "-")
    path.write_text(text)
    refused("compare", tube / "relic", path, "-o", tmp_path / "out", naming=flag)
    expected = pytest.approx((((mock_fluxes(tube) - SEEN) / ERRORS) ** 2).sum(), rel=1e-4)
    assert compared(tube, path, flag, value)["comparison"]["chi_squared"] == expected
    out = observe(tube, tmp_path / "mock", redshift=0.1921, compare=path, **{key: value})
    assert summary(out)["observations"][0]["comparison"]["chi_squared"] == expected
    refused(
        "compare", tube / "relic", tube / "relic/intensity_144MHz.fits", "-o", tmp_path / "no", flag, value, naming=flag
    )
