"""The maps, as Astropy, radio-beam, spectral-cube and PyBDSF see them."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.cosmology import FlatLambdaCDM, Planck18
from astropy.io import fits
from astropy.modeling import fitting, models
from astropy.table import Table
from astropy.wcs import WCS
from radio_beam import Beam
from skies import ONE_JANSKY
from spectral_cube import StokesSpectralCube
from support import (
    KPC,
    LIGHT,
    PROTON,
    flux,
    image,
    observe,
    refused,
    summary,
)
from writers import GRID, Cloud, lattice, write_binary

CENTRED = {"center": "0,0,0", "pixels": 129, "pixel_size": "2arcsec"}


def mock(folder, cloud, **keys):
    path = write_binary(folder / "snap", cloud, spectra=True, real="f8")
    return observe(path, folder / "out", **GRID, **keys)


def point(position=(0, 0, 0)):
    return Cloud(np.array(position) * KPC, support=0.01 * KPC, electrons=ONE_JANSKY)


def scattered(count=300):
    random = np.random.default_rng(2)
    return Cloud(random.uniform(-200, 200, (count, 3)) * KPC, support=np.geomspace(0.05, 500, count) * KPC)


def test_a_point_source_of_one_jansky(tmp_path):
    out = mock(tmp_path, point(), beam="24arcsec", beam_minor="14arcsec", beam_angle="30deg", **CENTRED)
    seen, beam = image(out, "intensity_144MHz"), Beam.from_fits_header(fits.getheader(out / "intensity_144MHz.fits"))
    assert seen.max() == pytest.approx(1, rel=0.005)
    assert seen.sum() * 2**2 / beam.sr.to_value("arcsec2") == pytest.approx(1, rel=0.005)
    y, x = np.indices(seen.shape)
    fit = fitting.TRFLSQFitter()(models.Gaussian2D(1, 64, 64, 5, 3, 2.0), x, y, seen)
    assert [2 * fit.x_fwhm, 2 * fit.y_fwhm] == pytest.approx([24, 14], rel=0.005)
    assert np.degrees(fit.theta.value) - 90 == pytest.approx(30, abs=0.1)
    assert [beam.major.to_value("arcsec"), beam.minor.to_value("arcsec"), beam.pa.value] == pytest.approx([24, 14, 30])


def test_blank_sky_has_the_stated_seeded_noise(tmp_path):
    keys = {**CENTRED, "center": "50Mpc,0,0", "pixels": 768, "beam": "8arcsec", "noise": "100uJy,10uJy"}
    out = mock(tmp_path, point(), **keys)
    low, high = image(out, "intensity_144MHz"), image(out, "intensity_1400MHz")
    assert [low.std(), high.std()] == pytest.approx([1e-4, 1e-5], rel=0.03)
    # Half a beam apart, noise that is smoothed with the beam has a correlation of 2^(-1/2).
    assert np.corrcoef(low[2:].ravel(), low[:-2].ravel())[0, 1] == pytest.approx(2**-0.5, abs=0.03)
    assert abs(np.corrcoef(low.ravel(), high.ravel())[0, 1]) < 0.03
    assert np.array_equal(image(mock(tmp_path, point(), **keys), "intensity_144MHz"), low)
    assert not np.array_equal(image(mock(tmp_path, point(), seed=2, **keys), "intensity_144MHz"), low)


@pytest.mark.parametrize("cosmology", [Planck18, FlatLambdaCDM(80, 0.25)])
def test_a_particle_lands_at_its_place_on_the_sky(tmp_path, cosmology):
    keys = {} if cosmology is Planck18 else {"hubble_constant": 80, "omega_matter": 0.25}
    out = mock(tmp_path, point((150, -90, 0)), ra="22:42:53", dec="+53:08:00", beam="10arcsec", **CENTRED, **keys)
    seen = image(out, "intensity_144MHz")
    y, x = ((seen * axis).sum() / seen.sum() for axis in np.indices(seen.shape))
    place = WCS(fits.getheader(out / "intensity_144MHz.fits")).celestial.pixel_to_world(x, y)
    offsets = SkyCoord("22h42m53s +53d08m00s", frame="fk5").spherical_offsets_to(place)
    per_kpc = cosmology.arcsec_per_kpc_proper(0.2).value
    assert [offset.arcsec for offset in offsets] == pytest.approx([-150 * per_kpc, -90 * per_kpc], abs=1.0)


def test_maps_sum_to_the_spectrum_from_any_direction(tmp_path):
    maps, fluxes = {}, []
    for axis, north in [("z", "y"), ("0,0,1", "y"), ("z", "x"), ("1,2,-3", "z")]:
        out = mock(tmp_path, scattered(), axis=axis, north=north, center="0,0,0", width="2Mpc", pixels=400)
        maps[axis, north] = image(out, "intensity_1400MHz")
        fluxes.append(flux(out, 1.4e9))
        assert maps[axis, north].sum() == pytest.approx(fluxes[-1], rel=1e-5)
    assert fluxes == pytest.approx([fluxes[0]] * 4, rel=1e-6)
    assert np.array_equal(maps["z", "y"], maps["0,0,1", "y"])
    assert np.allclose(maps["z", "x"], np.rot90(maps["z", "y"], -1), atol=1e-4 * maps["z", "y"].max())


def test_index_maps_regions_and_the_implied_mach_number(tmp_path):
    keys = {"frequencies": "144MHz,600MHz,1.4GHz", "beam": "20arcsec,12arcsec,8arcsec", "noise": "100uJy"}
    (tmp_path / "sky.reg").write_text('# Region file format: DS9\nfk5\ncircle(180.0,0.0,60") # text={core}\n')
    out = mock(tmp_path, point(), regions=tmp_path / "sky.reg", **keys, **CENTRED)
    index = image(out, "spectral_index")
    assert index[64, 64] == pytest.approx(-0.7, abs=0.002) and np.isnan(index[:20]).mean() > 0.99
    assert abs(image(out, "spectral_curvature")[64, 64]) < 0.01 and image(out, "spectral_index_error")[64, 64] < 1e-3
    found = summary(out)["observations"][0]
    assert found["regions"][0]["flux_density_jy"][0] == pytest.approx(1, rel=0.005)
    assert found["mach_from_injection_index"] == pytest.approx(np.sqrt(4.4 / 0.4), rel=0.05)


def test_noise_gives_no_index(tmp_path):
    keys = {"beam": "20arcsec", "noise": "1Jy", "regions": "kpc; circle(200,200,100)"}
    found = summary(mock(tmp_path, point(), **keys, **CENTRED))
    assert (
        found["observations"][0]["injection_index"] is None and found["observations"][0]["regions"][0]["index"] is None
    )
    assert any("nothing stands out" in warning for warning in found["warnings"])


def test_a_shortest_baseline_loses_the_large_scales(tmp_path):
    cloud = Cloud([[0, 0, 0], [0, 0, 0]], support=[0.01 * KPC, 400 * KPC], electrons=[ONE_JANSKY, 100 * ONE_JANSKY])
    keys = {**CENTRED, "beam": "8arcsec", "frequencies": "144MHz"}
    whole, filtered = (
        image(mock(tmp_path, cloud, **keys, **more), "intensity_144MHz")[64, 64]
        for more in ({}, {"shortest_baseline": "7km"})
    )
    assert whole > 2 and filtered == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("s", [2.2, 3.0])
def test_a_uniform_field_polarises_across_itself(tmp_path, s):
    # The field points 30 degrees east of north, and east is to the left.
    cloud = Cloud([0, 0, 0], magnetic=(-1.5e-6, 1.5e-6 * np.sqrt(3), 0), s=s)
    out = mock(tmp_path, cloud, polarisation="yes", **CENTRED)
    assert image(out, "polarised_fraction_1400MHz")[64, 64] == pytest.approx((s + 1) / (s + 7 / 3), rel=1e-3)
    assert image(out, "polarisation_angle_1400MHz")[64, 64] == pytest.approx(-60, abs=0.01)


def test_a_uniform_slab_follows_burns_law(tmp_path):
    spacing, density = 10 * KPC, 1e-27
    position = (lattice(14, 14, 20) - [7, 7, 10]) * spacing
    cloud = Cloud(position, density * spacing**3, density, 3 * spacing, magnetic=(0, 2e-6, 0.5e-6))
    frequencies = [1400, 1000, 2000, 3000]
    keys = {"center": "0,0,0", "width": "40kpc", "pixels": 8, "maps": "rotation_measure", "polarisation": "yes"}
    out = mock(tmp_path, cloud, frequencies=",".join(f"{mhz}MHz" for mhz in frequencies), **keys)
    depth = 0.812 * (0.88 * density / PROTON) * 0.5 * 200e3 / 1.2**2
    assert image(out, "rotation_measure").mean() == pytest.approx(depth, rel=0.005)
    for mhz in frequencies:
        i, q, u = (image(out, f"stokes_{stokes}_{mhz}MHz").mean() for stokes in "iqu")
        spread = depth * (LIGHT / mhz / 1e8) ** 2
        expected = -3.4 / (2.4 + 7 / 3) * np.sin(spread) / spread * np.exp(1j * spread)
        assert abs((q + 1j * u) / i - expected) < 0.007


def test_diagnostic_maps_hold_the_gas_s_own_values(tmp_path):
    out = mock(tmp_path, Cloud([0, 0, 0]), maps="temperature,magnetic_field,thermal_pressure", **CENTRED)
    values = [image(out, name)[64, 64] for name in ["temperature", "magnetic_field", "thermal_pressure"]]
    assert values == pytest.approx([2 / 3 * 1e16 * 0.6 * PROTON / 1.380649e-16, 3e-6, 2 / 3 * 1e-11], rel=1e-3, abs=0)


@pytest.mark.parametrize(("frequencies", "is_even"), [("144MHz,600MHz,1.4GHz", False), ("1GHz,1.1GHz,1.2GHz", True)])
def test_every_file_opens_without_a_warning(tmp_path, frequencies, is_even):
    name = "Bö <b>'x' & " + "long " * 20
    maps = "surface_density,temperature,xray,magnetic_field,rotation_measure,electron_pressure"
    keys = {"name": name, "frequencies": frequencies, "beam": "9arcsec", "noise": "1uJy", "maps": maps}
    out = mock(tmp_path, scattered(30), cube="yes", polarisation="yes", **keys, **CENTRED)
    files = sorted(out.glob("*.fits"))
    verdicts = subprocess.run(["fitsverify", "-q", *files], capture_output=True, text=True).stdout
    assert verdicts.count("verification OK") == len(files) > 20, verdicts
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for path in files:
            with fits.open(path) as file:
                assert WCS(file[0].header, file).has_celestial
                units.Unit(file[0].header.get("BUNIT", ""), format="fits")
        for path in out.glob("*.ecsv"):
            assert len(Table.read(path)) > 0
        for path in [*out.glob("intensity_*MHz.fits"), *out.glob("stokes_i_*.fits")]:
            assert StokesSpectralCube.read(path).I.beam.major.to_value("arcsec") == pytest.approx(9)
        with fits.open(out / "intensity_cube.fits") as file:
            axis = WCS(file[0].header, file).wcs_pix2world([[0, 0, plane, 0] for plane in range(3)], 0)[:, 2]
        if is_even:
            assert StokesSpectralCube.read(out / "intensity_cube.fits").I.spectral_axis.value == pytest.approx(axis)
    assert axis == pytest.approx([units.Quantity(text).to_value("Hz") for text in frequencies.split(",")])
    assert "<b>" not in (out / "report.html").read_text()


def test_a_source_finder_recovers_the_flux(tmp_path):
    cloud = Cloud([0, 0, 0], support=80 * KPC, electrons=0.1 * ONE_JANSKY)
    out = mock(tmp_path, cloud, instrument="lotss", center="0,0,0", pixels=256, pixel_size="1.5arcsec")
    script = (
        "import bdsf; found = bdsf.process_image('intensity_144MHz.fits', quiet=True, ncores=1, rms_map=False);"
        "print(max(source.total_flux for source in found.sources))"
    )
    printed = subprocess.run([sys.executable, "-c", script], cwd=out, capture_output=True, text=True, check=True).stdout
    assert float(printed.split()[-1]) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "inclination"),
    [({"inclination": 35}, 35), ({"inclination": "-70deg"}, -70), ({"axis": "0.5,0,0.8660254"}, 30), ({}, 0)],
)
def test_inclination_and_position_angle_place_the_x_axis(tmp_path, keys, inclination):
    def seen(position, **more):
        out = mock(tmp_path, point(position), position_angle=115, ra=340, dec=53, **keys, **CENTRED, **more)
        pixels = image(out, "intensity_144MHz")
        if pixels.sum() == 0:
            return None
        y, x = (np.average(place, weights=pixels) for place in np.indices(pixels.shape))
        source = WCS(fits.getheader(out / "intensity_144MHz.fits")).celestial.pixel_to_world(x, y)
        centre = SkyCoord(340, 53, unit="deg", frame="fk5")
        kpc = centre.separation(source).rad * Planck18.angular_diameter_distance(0.2).to_value("kpc")
        return kpc, centre.position_angle(source).deg

    sin, cos = np.sin(np.radians(inclination)), np.cos(np.radians(inclination))
    assert seen((400, 0, 0)) == pytest.approx((400 * cos, 115), abs=4)
    assert seen((0, 400, 0)) == pytest.approx((400, 205), abs=4)
    # A thin slab holds what is in the plane of the sky. If +x comes towards us, that plane dips to −z along it.
    assert seen((400 * cos, 0, -400 * sin), depth="20kpc") == pytest.approx((400, 115), abs=4)


def test_two_keys_for_one_angle_are_refused(tube, tmp_path):
    refused("observe", tube, "-o", tmp_path, "--inclination=10", "--axis=y", naming=["--inclination", "axis"])
    refused("observe", tube, "-o", tmp_path, "--position-angle=10", "--north=x", naming=["--position-angle", "north"])
