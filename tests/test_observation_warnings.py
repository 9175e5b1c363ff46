"""An observation warns of what misleads in it, and of nothing that was not asked for."""

import numpy as np
import pytest
from astropy.table import Table
from support import flags, image, observe, radiorelic, summary
from writers import GRID, Cloud, write_binary

import radiorelic as package

X_RAYS = {"inverse_compton": "20keV,80keV"}


def warned(folder, words):
    return [warning for warning in summary(folder)["warnings"] if words in warning]


@pytest.fixture
def cloud(tmp_path):
    def observed(magnetic=(3e-6, 0, 0), **keys):
        path = write_binary(tmp_path / "snap", Cloud([0, 0, 0], magnetic=magnetic), spectra=True)
        return observe(path, tmp_path / "out", **GRID, width="3Mpc", **keys)

    return observed


def test_the_usual_rows_of_the_spectrum_are_marked_and_not_warned_of(tube, tmp_path):
    out = observe(tube, tmp_path, field="0.3uG", fronts="smooth", emission="dissipation")
    assert 1.4e9 < Table.read(out / "spectrum.ecsv").meta["too_faint_from_hz"] <= 50e9
    assert "too faint" in (out / "spectrum.svg").read_text()
    assert not warned(out, "p_max")


@pytest.mark.parametrize("key", ["frequencies", "spectrum_frequencies"])
def test_a_frequency_that_is_asked_for_is_warned_of(tube, tmp_path, key):
    out = observe(tube, tmp_path, field="0.3uG", emission="dissipation", **{key: "40GHz"})
    assert warned(out, "from 40 GHz up")


@pytest.mark.parametrize("keys", [{}, {"frequencies": "none"}, {"emission": "dissipation"}])
def test_inverse_compton_light_at_another_redshift_warns_of_the_cmb(tube, tmp_path, keys):
    (warning,) = warned(observe(tube, tmp_path, redshift=0.5, **X_RAYS, **keys), "`inverse_compton` is off")
    assert f"{(1.5 / 1.1921) ** 4:.3} times its energy" in warning
    assert not warned(observe(tube, tmp_path, redshift=0.1921, **X_RAYS, **keys), "CMB")


def test_every_snapshots_warnings_reach_the_log_the_summary_and_the_report(tube, tmp_path):
    keys = {"redshift": 0.5, "pixels": 16, "fronts": "smooth"}
    said = radiorelic("observe", tube, "-o", tmp_path / "all", "--time=all", *flags(**keys)).stderr
    report = (tmp_path / "all/report.html").read_text()
    for index, time in enumerate(["0Myr", "100Myr", "200Myr"]):
        own = summary(observe(tube, tmp_path / "one", time=time, **keys))["warnings"]
        assert len(own) > 1
        for warning in own:
            (listed,) = warned(tmp_path / "all", warning)
            assert listed == warning or f"snap_{index:03}" in listed
            assert warning[:60] in said and warning[:60] in report


def test_an_earlier_snapshots_warning_reaches_python(tube):
    with pytest.warns(package.RadiorelicWarning) as caught:
        package.observe(tube, time="all", pixels=16)
    assert any(str(warning.message).endswith("(in snap_000)") for warning in caught)


@pytest.mark.parametrize("band", [{"gamma_rays": "100MeV,10GeV"}, X_RAYS])
def test_photons_do_not_follow_an_observations_efficiency(tube, tmp_path, band):
    assert warned(observe(tube, tmp_path, emission="dissipation", efficiency=0.1, **band), "does not follow")
    assert not warned(observe(tube, tmp_path, emission="dissipation", **band), "does not follow")


def test_a_field_that_has_cooled_all_electrons_is_named_as_the_cause(tube, tmp_path):
    (warning,) = warned(observe(tube, tmp_path, field="1G"), "dark")
    assert "cooled too far" in warning and "no gas" not in warning


def test_gas_without_electrons_is_named_as_the_cause(tube, tmp_path):
    assert warned(observe(tube, tmp_path, field="1G", time="0Myr"), "no gas in view has both")


def test_stokes_i_is_explained_where_it_is_not_the_intensity(cloud):
    out = cloud(polarisation="yes", magnetic=(2e-6, 0, 2e-6))
    ratio = image(out, "stokes_i_144MHz").sum() / image(out, "intensity_144MHz").sum()
    assert warned(out, f"`stokes_i` has {ratio:.3} times the flux")


def test_stokes_i_is_the_intensity_at_the_fields_own_pitch_angle(cloud):
    out = cloud(polarisation="yes", pitch_angle="field", magnetic=(2e-6, 0, 2e-6))
    assert np.allclose(image(out, "stokes_i_144MHz"), image(out, "intensity_144MHz"), rtol=1e-6, atol=0)
    assert not warned(out, "stokes_i")


def test_an_empty_rotation_measure_is_warned_of_only_if_it_is_asked_for(cloud):
    assert not warned(cloud(polarisation="yes"), "is empty")
    assert warned(cloud(polarisation="yes", maps="rotation_measure"), "is empty")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"instrument": "lotss", "beam": "60arcsec"}, "lotss's 6″ beam"),
        ({"instrument": "vla", "beam_minor": "10arcsec"}, "vla's 45″ beam"),
        ({"instrument": "lotss", "frequencies": "1.4GHz"}, "are kept at 1400 MHz"),
        ({"instrument": "meerkat", "dec": 53}, "never rises high enough for meerkat"),
        ({"instrument": "lotss,vla", "dec": -60}, "never rises high enough for vla"),
    ],
)
def test_an_instrument_warns_of_what_it_could_not_observe(cloud, keys, words):
    assert warned(cloud(**keys), words)


@pytest.mark.parametrize("keys", [{}, {"dec": 53}, {"beam": "60arcsec", "noise": "1mJy"}, {"beam": "6.5arcsec"}])
def test_an_instrument_that_could_observe_it_does_not_warn(cloud, keys):
    assert not warned(cloud(instrument="lotss", **keys), "lotss")


def test_the_angle_of_a_round_beam_is_warned_of(tube, tmp_path):
    folder = observe(tube, tmp_path, beam="60arcsec", beam_angle="30deg")
    assert "`beam_angle` has no effect" in " ".join(summary(folder)["warnings"])
