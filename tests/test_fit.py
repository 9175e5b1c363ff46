"""Fits of runs to mocks whose truth is known."""

import pickle
import re
import tomllib

import numpy as np
import pytest
from astropy.io import fits
from skies import write_mosaic
from support import flux, image, observe, radiorelic, refused, summary

import radiorelic as package

SMALL = ["setup.gas_particles=6000", "setup.dark_matter_particles=4000", "simulation.softening=70 kpc"]
SMALL += ["simulation.time_step_factor=1.5", "simulation.end_time=2 Gyr"]
SNAPSHOTS = "simulation.snapshot_times=[" + ",".join(f'"{time / 10} Gyr"' for time in range(15, 20)) + "]"
FAMILY = ["family", "sausage", *[f"--set={setting}" for setting in [*SMALL, SNAPSHOTS]], "--threads=1"]
TRUTH = {"time_gyr": 1.85, "inclination_deg": 20, "position_angle_deg": 130, "ra_deg": 340.7, "dec_deg": 53.0}
# How far another realisation of so few particles puts each parameter from the truth.
ERRORS = dict(zip(TRUTH, [0.06, 8, 6, 0.01 / np.cos(np.radians(53)), 0.01], strict=True))
TOLERANCES = ERRORS | {"time_gyr": 0.05, "position_angle_deg": 5}
VIEW = {"axis": f"{np.sin(np.radians(20))},0,-{np.cos(np.radians(20))}", "position_angle": 130, "center": "0,0,0"}
VIEW |= {"ra": 340.7, "dec": 53, "width": "7Mpc", "pixels": 128, "redshift": 0.1921, "field": "3uG"}
VIEW |= {"beam": "50arcsec"}
HEAD_ON = "impact_parameter_50kpc"

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    folder = tmp_path_factory.mktemp("family") / "runs"
    radiorelic(*FAMILY, "-o", folder, "--vary=setup.impact_parameter=50kpc,1200kpc")
    return folder


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    """Of the head-on merger with another seed, between the family's snapshots, and seen from behind."""
    folder = tmp_path_factory.mktemp("mock")
    keys = [*SMALL, "seed=2", "simulation.end_time=1.85 Gyr", "simulation.snapshot_times=[]", "observation=[]"]
    radiorelic("run", "sausage", "-o", folder / "run", *[f"--set={key}" for key in keys], "--threads=1")
    return observe(folder / "run", folder / "mock", **VIEW, noise="0.3mJy,0.03mJy")


def images(mock):
    return [mock / f"intensity_{frequency}.fits" for frequency in ["144MHz", "1400MHz"]]


def run_again(fit, mock, *settings):
    """The image that a fit's pipeline gives."""
    radiorelic("run", fit / "pipeline.toml", "-o", fit / "again", *[f"--set={setting}" for setting in settings])
    radiorelic("compare", fit / "again/image_1", images(mock)[0], "-o", fit / "compared")
    return image(fit / "compared", "model")


@pytest.fixture(scope="module")
def fitted(family, mock, tmp_path_factory):
    """The folder of a fit of the whole family to both images."""
    out = tmp_path_factory.mktemp("fit")
    radiorelic("fit", family, *[f"--image={path}" for path in images(mock)], "--field-model=uniform", "-o", out)
    return out


def test_the_run_that_is_most_like_the_mock_comes_first(fitted):
    fit = summary(fitted)["fit"]
    assert fit["run"].endswith("50kpc") and fit["runs"][1]["excess_deviance"] > 10


@pytest.mark.parametrize("key", TRUTH)
def test_a_parameter_is_found(fitted, key):
    assert summary(fitted)["fit"][key]["value"] == pytest.approx(TRUTH[key], abs=TOLERANCES[key])


@pytest.mark.parametrize("key", TRUTH)
def test_an_interval_is_of_the_order_of_its_parameters_error(fitted, key):
    estimate = summary(fitted)["fit"][key]
    assert ERRORS[key] / 5 < estimate["high"] - estimate["low"] < 5 * ERRORS[key]


def test_the_fields_interval_holds_the_truth_and_is_far_narrower_than_its_bounds(fitted):
    field = summary(fitted)["fit"]["field_microgauss"]
    assert 0.5 < field["low"] < 3 < field["high"] < 15


def test_the_inclination_has_no_sign(fitted):
    assert ["inclination_deg", "its sign"] in summary(fitted)["fit"]["degenerate"]


def test_the_best_model_is_as_like_the_image_as_its_run_is_in_the_true_view(family, fitted, mock, tmp_path):
    data, model = image(mock, "intensity_144MHz"), image(fitted, "model")
    true_view = image(observe(family / HEAD_ON, tmp_path, **VIEW, time="1.85Gyr"), "intensity_144MHz")
    best_scaled = true_view * (true_view * data).sum() / (true_view**2).sum()
    assert not summary(fitted)["fit"]["is_poor"]
    # The fit must suit the other image too, and does not minimise this norm.
    assert np.linalg.norm(data - model) < min(1.25 * np.linalg.norm(data - best_scaled), 0.5 * np.linalg.norm(data))


def test_the_pipeline_gives_the_flux_of_a_model_between_two_snapshots(fitted, mock):
    # The fit has blended two snapshots, while this run has one at the very time. So few particles give a front another
    # shape in each.
    assert run_again(fitted, mock).sum() == pytest.approx(image(fitted, "model").sum(), rel=0.15)


def test_the_pipeline_gives_the_model_at_a_snapshots_own_time(family, mock, tmp_path):
    pinned = ["--time=1.8Gyr", "--field=3uG", "--field-model=uniform"]
    radiorelic("fit", family / HEAD_ON, f"--image={images(mock)[0]}", *pinned, "-o", tmp_path)
    model = image(tmp_path, "model")
    again = run_again(tmp_path, mock, 'simulation.snapshot_times=["1.5 Gyr", "1.6 Gyr", "1.7 Gyr"]')
    is_bright = np.maximum(again, model) > 0.1 * model.max()
    assert np.sqrt(np.mean((again - model)[is_bright] ** 2)) < 0.003 * model.max()


@pytest.mark.parametrize(("mass", "is_in_tension"), [("2e15", False), ("1e15", True)])
def test_a_cluster_s_file_gives_runs_their_image_and_more_data(family, mock, tmp_path, mass, is_in_tension):
    apart = summary(mock.parent / "run")["orbit"]["snapshots"][-1]["separation_kpc"] * np.cos(np.radians(20))
    (tmp_path / "cluster.toml").write_text(f"""redshift = 0.1921
        total_mass = {{ value = "{mass} Msun", error = "2e14 Msun" }}
        core_separation = {{ value = "{apart} kpc", error = "100 kpc" }}
        image.path = "{images(mock)[0]}"
        relic = {{ region = "kpc; circle(0,0,3000)", radio_mach = {{ value = 5, error = 2 }} }}""")
    found = package.fit(family / HEAD_ON, cluster=tmp_path / "cluster.toml", field="3uG", field_model="uniform").summary
    sigmas = {datum["name"]: abs(datum["sigma"]) for datum in found["data"]}
    assert found["time_gyr"]["value"] == pytest.approx(TRUTH["time_gyr"], abs=ERRORS["time_gyr"])
    assert sigmas["cores' separation"] < 1.5 and sigmas["relic 1: radio Mach number"] < 2
    assert any("total mass" in warning for warning in found["warnings"]) == is_in_tension


def own_images(family, folder, inclination=20, **field):
    """What the full renderer makes of the head-on run itself, with the keys that fix a fit at that view."""
    view = {"time": "1.8Gyr", "inclination": inclination, "position_angle": 130, "ra": 340.7, "dec": 53}
    sky = {"center": "0,0,0", "width": "8Mpc", "pixels": 160, "redshift": 0.1921, "beam": "50arcsec"}
    observe(family / HEAD_ON, folder, **view, **sky, **field)
    return images(folder), view | {"noise": "1uJy"}


@pytest.mark.parametrize(("inclination", "field"), [(0, "0.5uG"), (20, "3uG"), (60, "10uG")])
def test_the_fast_renderer_gives_the_images_of_the_full_one(family, tmp_path, inclination, field):
    paths, view = own_images(family, tmp_path, inclination, field=field)
    fit = package.fit(family / HEAD_ON, paths, **view, field=field, field_model="uniform", electron_ratio=0.01)
    assert fit.summary["misfit"] < 0.05
    spectrum = fit.tables["spectrum"]
    (fast,) = spectrum["flux_density"][np.isclose(spectrum["frequency"].value, 144e6)]
    assert fast.value == pytest.approx(flux(tmp_path, 144e6), rel=0.02)


def test_the_scatter_of_the_density_is_found(family, tmp_path):
    paths, view = own_images(family, tmp_path, field="3uG", density_scatter=0.4, scatter_scale="150kpc")
    keys = {"field": "3uG", "field_model": "uniform", "electron_ratio": 0.01, "calibration_error": 0.01}
    found = package.fit(family / HEAD_ON, paths, **view, **keys, density_scatter=[0, 0.6]).summary["density_scatter"]
    assert found["value"] == pytest.approx(0.4, abs=0.08) and found["high"] - found["low"] < 0.45


@pytest.mark.parametrize(("kind", "field"), [("uniform", {"field": "3uG"}), ("scaled", {"field_scale": 10})])
def test_by_default_the_kind_of_field_is_found(family, tmp_path, kind, field):
    paths, view = own_images(family, tmp_path, **field)
    assert package.fit(family / HEAD_ON, paths, **view, electron_ratio=0.01).summary["field_model"] == kind


def test_the_pressure_of_fossils_is_found(tmp_path):
    keys = [
        "setup.gas_particles=3500",
        "simulation.end_time=100Myr",
        "observation=[]",
        "cosmic_rays.seed_electrons=1e-5",
    ]
    radiorelic("run", "validation/fossil_relic", *[f"--set={key}" for key in keys], "-o", tmp_path / "run")
    radiorelic(
        "run",
        "validation/fossil_relic",
        *[f"--set={key}" for key in keys],
        "--set=cosmic_rays.seed_electrons=3e-5",
        "-o",
        tmp_path / "truth",
    )
    view = {"redshift": 0.1921, "frequencies": "144MHz", "beam": "60arcsec", "width": "6Mpc", "pixels": 128}
    path = observe(tmp_path / "truth", tmp_path / "mock", **view, field="3uG") / "intensity_144MHz.fits"
    pinned = {"time": "100Myr", "inclination": 0, "position_angle": 270, "field": "3uG", "field_model": "uniform"}
    fit = package.fit(tmp_path / "run", path, **pinned, noise="1uJy")
    assert fit.summary["seed_electrons"]["value"] == pytest.approx(3e-5, rel=0.05)
    assert tomllib.loads(fit.pipeline)["cosmic_rays"]["seed_electrons"] == pytest.approx(3e-5, rel=0.05)


@pytest.fixture(scope="module")
def poor_fits(family, mock):
    """On one thread and on three: fits at too early a time, to an image with blanks and an excluded source."""
    with fits.open(images(mock)[1]) as file:
        hdu = file[0].copy()
    hdu.data[..., :20, :20] = np.nan
    hdu.data[..., 108:112, 18:22] = 100
    keys = {"time": ["1.6 Gyr", "1.7 Gyr"], "inclination": 20, "field": "3 uG", "regions": "image; -circle(20,110,8)"}
    return [package.fit(family / HEAD_ON, hdu, **keys, field_model="uniform", threads=threads) for threads in (1, 3)]


def test_a_fit_does_not_depend_on_the_threads(poor_fits):
    assert poor_fits[0].summary == poor_fits[1].summary


def test_a_fit_can_be_pickled(poor_fits):
    fit = poor_fits[0]
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.summary, copy.pipeline, copy.figure) == (fit.summary, fit.pipeline, fit.figure)


def test_the_model_is_blank_where_the_image_is(poor_fits):
    assert np.isnan(poor_fits[0].maps["model"].data[..., 0, 0])


def test_a_poor_fit_and_a_bound_that_is_reached_are_reported(poor_fits):
    found = poor_fits[0].summary
    assert found["time_gyr"]["at_bound"] and found["is_poor"]
    assert {"poor", "bound"} <= {word.strip(":,") for warning in found["warnings"] for word in warning.split()}


def test_a_fixed_parameter_keeps_its_value(poor_fits):
    assert poor_fits[0].summary["inclination_deg"] == {"value": 20, "low": 20, "high": 20, "at_bound": False}


@pytest.fixture(scope="module")
def blind_fit(family, mock):
    """Its model is far too faint for the data to say anything of its view or its place."""
    keys = {"time": "1.8Gyr", "field": "3uG", "field_model": "uniform", "electron_ratio": 1e-12}
    return package.fit(family / HEAD_ON, images(mock)[0], **keys)


def test_an_angle_that_the_data_do_not_fix_stays_on_the_circle(blind_fit):
    angle = blind_fit.summary["position_angle_deg"]
    assert 0 <= angle["low"] < 60 and 300 < angle["high"] <= 360


def test_a_place_that_the_data_do_not_fix_stays_near_the_image(blind_fit):
    dec = blind_fit.summary["dec_deg"]
    assert 51 < dec["low"] < dec["high"] < 55


def test_even_the_faintest_model_has_the_colour_bar_of_the_data(blind_fit):
    texts = re.findall(r">([^<>]+)</text>", blind_fit.figure.svg)
    # Panels of one scale share a bar, so there is one for the data and the model, and one for the residual.
    assert texts.count("mJy/beam") == 2


@pytest.mark.parametrize(
    ("keys", "naming"),
    [({"field": "100uG", "frequency": "100GHz"}, "`p_max`"), ({"redshift": 0.4}, "CMB of z = 0.192")],
)
def test_the_best_models_warnings_reach_the_user(family, mock, keys, naming):
    pinned = {"time": "1.8Gyr", "inclination": 20, "position_angle": 130, "field": "3uG", "field_model": "uniform"}
    with pytest.warns(package.RadiorelicWarning, match=naming):
        package.fit(family / HEAD_ON, images(mock)[0], **pinned | keys)


def test_the_warnings_of_a_comparisons_mock_reach_the_user(family, mock, tmp_path):
    observe(family / HEAD_ON, tmp_path, redshift=0.4, field="0.01uG", pixels=16)
    warnings = " ".join(package.compare(tmp_path, images(mock)[1], frequency="20GHz").summary["warnings"])
    assert "`p_max`" in warnings and "CMB of z = 0.192" in warnings


@pytest.mark.parametrize(
    ("words", "naming"),
    [
        (["--time=0.5Gyr,1Gyr"], ["too sparse", "--time"]),
        (["--field=3uG,1uG"], ["--field", "lowest"]),
        (['--regions=fk5; circle(341.9,53,60")'], ["--regions", "outside"]),
        (["--noise=10Jy"], "no source"),
        (["--seed-electrons=1e-5"], ["--seed-electrons", "`electron_ratio`"]),
    ],
)
def test_bad_keys_are_refused(family, mock, tmp_path, words, naming):
    refused("fit", family, f"--image={images(mock)[0]}", *words, "-o", tmp_path / "out", naming=naming)
    assert not (tmp_path / "out").exists()


def test_a_run_with_too_few_snapshots_is_refused(mock, tmp_path):
    refused("fit", mock.parent / "run", f"--image={images(mock)[0]}", "-o", tmp_path, naming="snapshot_interval")


def test_a_folder_that_is_no_run_is_refused(mock, tmp_path):
    refused("fit", mock, f"--image={images(mock)[0]}", "-o", tmp_path, naming="radiorelic family")


@pytest.mark.parametrize("flags", [[], ['--regions=fk5; circle(340.7,53,900")']])
def test_a_mosaic_gives_the_fit_of_its_stamp(family, mock, tmp_path, flags):
    stamp, cards = fits.getdata(images(mock)[0], header=True)
    mosaic = write_mosaic(tmp_path / "mosaic.fits", stamp, cards, 20_000, (10_000 - 64,) * 2)
    pinned = ["--time=1.8Gyr", "--inclination=20", "--position-angle=130", "--field=3uG", "--field-model=uniform"]
    found = []
    for path in [images(mock)[0], mosaic]:
        out = tmp_path / path.stem
        done = radiorelic("fit", family / HEAD_ON, f"--image={path}", *pinned, *flags, "-o", out)
        found.append([summary(out)["fit"][key]["value"] for key in ["ra_deg", "dec_deg", "electron_ratio"]])
    assert found[1] == pytest.approx(found[0], rel=1e-5)
    assert ("is a mosaic" in done.stderr) == (not flags)
