"""The fit of a cluster to the image of a merger that the atlas does not hold."""

import json
import tomllib

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from scipy.ndimage import gaussian_filter
from support import flux, image, observe, radiorelic, refused, run, summary

import radiorelic as package

MERGER = """
seed = 4
observation = []
simulation = { end_time = "1.68 Gyr", redshift = 0.3, time_step_factor = 1.5 }
cosmic_rays.efficiency = "kr07"
[setup]
kind = "merger"
gas_particles = 15000
field = "none"
total_mass = "1.5e15 Msun"
mass_ratio = 1.5
halo_redshift = 0.3
impact_parameter = "200 kpc"
orbit_energy = 0.5
gas_overlap = "sum"
small = { concentration = 4.6, cool_core = false }
large.concentration = 3.2
"""
PIXELS, SIGMA, NOISE = 200, 2.2, 1e-4
VIEW = {"center": "0,0,0", "width": "7Mpc", "pixels": PIXELS, "position_angle": 270, "inclination": 10}
VIEW |= {"ra": 150, "dec": -20, "redshift": 0.3, "field": "3uG", "frequencies": "1.4GHz"}
# In Jy: of the eastern and the western relic, and of a compact source on the latter.
FLUXES, SOURCE = [0.03, 0.09], 0.04
HALVES = [f"image; box({PIXELS / 2 + side * 38},{PIXELS / 2},44,70,0)" for side in (-1, 1)]

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")


def in_beam(sky):
    return gaussian_filter(sky, SIGMA) * 2 * np.pi * SIGMA**2


@pytest.fixture(scope="module")
def merger(tmp_path_factory):
    return run(tmp_path_factory.mktemp("merger"), MERGER)


@pytest.fixture(scope="module")
def truth(merger):
    return summary(merger)["orbit"]["snapshots"][-1]


@pytest.fixture(scope="module")
def folder(merger, tmp_path_factory):
    """Each relic lights a part of its front, with a flux that the merger knows nothing of."""
    folder = tmp_path_factory.mktemp("cluster")
    sky = image(observe(merger, folder / "sky", **VIEW), "intensity_1400MHz")
    north = np.arange(PIXELS)[:, None] - PIXELS / 2
    windows = [np.exp(-(((north - middle) / reach) ** 4)) for middle, reach in [(4, 12), (-3, 20)]]
    halves = [half * window for half, window in zip(np.hsplit(sky, 2), windows, strict=True)]
    relics = np.hstack([half * flux / half.sum() for half, flux in zip(halves, FLUXES, strict=True)])
    source = np.zeros_like(sky)
    source[88, PIXELS // 2 + halves[1][88].argmax()] = SOURCE
    noise = in_beam(np.random.default_rng(1).normal(size=sky.shape))
    header = fits.getheader(folder / "sky/intensity_1400MHz.fits")
    beam = SIGMA * 2.3548 * abs(header["CDELT1"])
    header.update(BUNIT="Jy/beam", BMAJ=beam, BMIN=beam, BPA=0)
    fits.writeto(folder / "image.fits", (in_beam(relics + source) + NOISE * noise / noise.std())[None, None], header)
    np.save(folder / "relics.npy", in_beam(relics))
    return folder


def cluster_file(folder, truth, name, regions, more="simulate = false"):
    relics = "".join(
        f"[[relic]]\nregion = {json.dumps(region)}\nindex = {{ value = -1.2, error = 0.1 }}\n" for region in regions
    )
    text = f"""redshift = 0.3
        {more}
        total_mass = {{ value = "1.5e15 Msun", error = "3e14 Msun" }}
        core_separation = {{ value = "{truth["separation_kpc"]} kpc", error = "100 kpc" }}
        image.path = "image.fits"
        {relics}"""
    (folder / f"{name}.toml").write_text(text)
    return folder / f"{name}.toml"


@pytest.fixture(scope="module")
def fitted(folder, truth):
    radiorelic("fit", cluster_file(folder, truth, "full", HALVES, "gas_particles = 15000"), "-o", folder / "fit")
    return folder / "fit"


def test_the_time_and_the_axis_are_found(fitted, truth):
    found = summary(fitted)["fit"]
    time = found["time_since_passage_gyr"]
    assert time["low"] < truth["time_since_passage_gyr"] < time["high"] < time["low"] + 0.3
    assert time["value"] == pytest.approx(truth["time_since_passage_gyr"], abs=0.1)
    assert found["position_angle_deg"]["value"] % 180 == pytest.approx(90, abs=20)
    assert found["relic_separation_kpc"]["value"] == pytest.approx(truth["relic_distance_kpc"], rel=0.08)


def test_the_compact_source_is_listed_and_is_not_the_relic_s(fitted):
    found = summary(fitted)["fit"]
    (source,) = found["compact_sources"]
    assert source["is_inside"] and source["flux_density_jy"] == pytest.approx(SOURCE, rel=0.15)
    assert [relic["observed_flux_jy"] for relic in found["relics"]] == pytest.approx(FLUXES, rel=0.15)


def test_the_model_has_each_relic_s_flux_and_place_on_the_image_s_grid(fitted, folder):
    grids = [WCS(fits.getheader(path)).celestial for path in [fitted / "model.fits", folder / "image.fits"]]
    assert grids[0].pixel_to_world(3, 5).separation(grids[1].pixel_to_world(3, 5)).arcsec < 1e-3
    for model, true in zip(
        np.hsplit(image(fitted, "model"), 2), np.hsplit(np.load(folder / "relics.npy"), 2), strict=True
    ):
        assert model.sum() == pytest.approx(true.sum(), rel=0.2)
        crests = [np.argwhere(half > 0.5 * half.max()).mean(axis=0) for half in (model, true)]
        assert np.linalg.norm(crests[0] - crests[1]) * 7000 / PIXELS < 100


def test_the_full_run_is_set_beside_the_atlas(fitted):
    check = summary(fitted)["fit"]["simulation"]
    assert check["core_passage_gyr"][1] == summary(fitted / "run")["orbit"]["core_passage_gyr"]
    for key, tolerance in [("core_passage_gyr", 0.03), ("core_separation_kpc", 0.1), ("relic_separation_kpc", 0.1)]:
        atlas, full = check[key]
        assert atlas != full and atlas == pytest.approx(full, rel=tolerance)


@pytest.fixture(scope="module")
def again(fitted):
    radiorelic("run", fitted / "pipeline.toml", "-o", fitted / "run", "--resume")
    return fitted / "run"


def test_the_pipeline_gives_the_model_and_says_that_its_brightness_is_fitted(fitted, folder, again):
    radiorelic("compare", again / "image_1", folder / "image.fits", "-o", folder / "compared")
    model = image(fitted, "model")
    assert abs(image(folder / "compared", "model") - model).max() < 0.01 * model.max()
    assert all(observation["has_fitted_brightness"] for observation in summary(again)["observations"])
    assert "fitted" in str(fits.getheader(again / "cluster/intensity_144MHz.fits")["COMMENT"])


def test_the_pipeline_predicts_another_frequency_by_the_relics_index(again):
    low, high = (flux(again / "cluster", frequency) for frequency in [144e6, 1.4e9])
    assert np.log(high / low) / np.log(1400 / 144) == pytest.approx(-1.2, abs=0.05)


def test_the_demanded_fossils_give_a_relic_s_flux_in_the_full_renderer(fitted, again):
    relic = summary(fitted)["fit"]["relics"][1]
    keys = tomllib.loads((fitted / "pipeline.toml").read_text())["observation"][0]
    view = {key: keys[key] for key in ["axis", "position_angle", "center", "width", "field"]}
    fossils = {"emission": "dissipation", "efficiency": 0, "fossil_electrons": relic["fossil_pressure"]["value"]}
    western = "kpc; box(1500,-100,2400,1150,0)"
    mock = package.observe(again, **view, **fossils, frequencies="1.4 GHz", pixels=64, regions=western, quiet=True)
    assert 0.5 < mock.summary["regions"][0]["flux_density_jy"][0] / relic["observed_flux_jy"] < 2


def test_a_patch_multiplies_its_own_front_and_leaves_the_other_dark(merger, folder):
    patch = {"center": ["1300 kpc", "0 kpc", "0 kpc"], "width": "1 Gpc", "depth": "1 Gpc", "factor": 3}
    keys = VIEW | {"frequencies": ["140 MHz", "1.4 GHz"], "quiet": True}
    plain = package.observe(merger, **keys)
    tilted = package.observe(merger, **keys, fitted_patches=[patch | {"index_change": -0.5}])
    narrow = package.observe(merger, **keys, fitted_patches=[patch | {"width": "200 kpc"}])

    def halves(mock, band):
        return np.array([half.sum() for half in np.hsplit(mock.maps[f"intensity_{band}MHz"].data.squeeze(), 2)])

    assert halves(tilted, 1400)[1] == pytest.approx(3 * halves(plain, 1400)[1], rel=0.1)
    assert halves(tilted, 140)[1] / halves(tilted, 1400)[1] == pytest.approx(
        10**0.5 * halves(plain, 140)[1] / halves(plain, 1400)[1], rel=0.03
    )
    assert halves(narrow, 1400)[0] == 0 and 0.3 < halves(narrow, 1400)[1] / halves(plain, 1400)[1] < 2
    assert narrow.summary["bands"][1]["flux_density_jy"] == pytest.approx(halves(narrow, 1400).sum(), rel=1e-4)


def test_relics_that_are_not_marked_are_found_and_announced(folder, truth):
    found = package.fit(cluster_file(folder, truth, "unmarked", []), quiet=True).summary
    assert [relic["observed_flux_jy"] for relic in found["relics"]] == pytest.approx(FLUXES[::-1], rel=0.2)
    assert any("no relic is marked" in warning for warning in found["warnings"])


def test_two_far_shapes_of_one_region_are_two_relics(folder, truth):
    found = package.fit(cluster_file(folder, truth, "joint", [HALVES]), quiet=True).summary
    assert {relic["ahead_of"] for relic in found["relics"]} == {"the smaller halo", "the larger halo"}


def test_blank_pixels_on_a_relic_are_announced_and_make_no_source(folder, truth):
    with fits.open(folder / "image.fits") as file:
        file[0].data[..., 104:, : PIXELS // 2] = np.nan
        file.writeto(folder / "blank.fits")
    path = cluster_file(folder, truth, "blank", HALVES)
    path.write_text(path.read_text().replace("image.fits", "blank.fits"))
    found = package.fit(path, quiet=True).summary
    assert len(found["compact_sources"]) == 1 and any(
        "`relic[0].region` is blank" in line for line in found["warnings"]
    )


def test_a_marked_relic_that_the_image_does_not_show_is_kept_and_named(folder, truth):
    found = package.fit(
        cluster_file(folder, truth, "faint", ["image; circle(62,135,6)", HALVES[1]]), quiet=True
    ).summary
    assert found["relics"][0]["fossil_pressure"] is None
    assert len(found["relics"]) == 2 and any("relic 1 does not stand out" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("regions", "more", "naming"),
    [
        ([HALVES[0], 'fk5; circle(151,-20,60")'], "", ["`relic[1].region`", "outside image.fits"]),
        ([HALVES[0], HALVES[0]], "", ["`relic[1].region`", "count twice"]),
        (HALVES, 'relic_separation = { value = "6 Mpc", error = "0.1 Mpc" }', ["`relic_separation`", "contradicts"]),
    ],
)
def test_a_fault_is_named(folder, truth, tmp_path, regions, more, naming):
    refused("fit", cluster_file(folder, truth, "faulty", regions, more), "-o", tmp_path, naming=naming)
