"""Families of runs, and fits of them to mocks whose truth is known."""

import pickle

import numpy as np
import pytest
from astropy.io import fits
from skies import write_mosaic
from support import image, observe, radiorelic, refused, summary

import radiorelic as package

SMALL = ["setup.gas_particles=6000", "setup.dark_matter_particles=4000", "simulation.softening=70 kpc"]
SMALL += ["simulation.time_step_factor=1.5", "simulation.end_time=2 Gyr"]
SNAPSHOTS = "simulation.snapshot_times=[" + ",".join(f'"{time / 10} Gyr"' for time in range(15, 20)) + "]"
FAMILY = ["family", "sausage", *[f"--set={setting}" for setting in [*SMALL, SNAPSHOTS]], "--threads=1"]
TRUTH = {"time_gyr": 1.85, "inclination_deg": 20, "position_angle_deg": 130, "ra_deg": 340.7, "dec_deg": 53.0}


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
    view = {"axis": f"{np.sin(np.radians(20))},0,-{np.cos(np.radians(20))}", "position_angle": 130, "center": "0,0,0"}
    view |= {"ra": 340.7, "dec": 53, "width": "7Mpc", "pixels": 128, "redshift": 0.1921, "field": "3uG"}
    return observe(folder / "run", folder / "mock", **view, beam="50arcsec", noise="0.3mJy,0.03mJy")


def images(mock):
    return [mock / f"intensity_{frequency}.fits" for frequency in ["144MHz", "1400MHz"]]


def run_again(fit, mock, *settings):
    """The image that a fit's pipeline gives."""
    radiorelic("run", fit / "pipeline.toml", "-o", fit / "again", *[f"--set={setting}" for setting in settings])
    radiorelic("compare", fit / "again/image_1", images(mock)[0], "-o", fit / "compared")
    return image(fit / "compared", "model")


def check_the_pipeline_at_a_snapshots_own_time(family, mock, out):
    pinned = ["--time=1.8Gyr", "--field=3uG", "--field-model=uniform"]
    radiorelic("fit", family / "impact_parameter_50kpc", f"--image={images(mock)[0]}", *pinned, "-o", out)
    model = image(out, "model")
    again = run_again(out, mock, 'simulation.snapshot_times=["1.5 Gyr", "1.6 Gyr", "1.7 Gyr"]')
    is_bright = np.maximum(again, model) > 0.1 * model.max()
    assert np.sqrt(np.mean((again - model)[is_bright] ** 2)) < 0.003 * model.max()


def test_a_fit_finds_the_run_the_time_and_the_view_and_its_pipeline_gives_its_model(family, mock, tmp_path):
    out = tmp_path / "fit"
    radiorelic("fit", family, *[f"--image={path}" for path in images(mock)], "--field-model=uniform", "-o", out)
    fit = summary(out)["fit"]
    assert fit["run"].endswith("50kpc") and fit["runs"][1]["excess_deviance"] > 10 and not fit["is_poor"]
    for key, tolerance in zip(TRUTH, [0.05, 12, 5, 0.03, 0.02], strict=True):
        assert fit[key]["value"] == pytest.approx(TRUTH[key], abs=tolerance), key
        assert fit[key]["low"] < fit[key]["high"] and fit[key]["low"] <= fit[key]["value"] <= fit[key]["high"]
    assert fit["field_microgauss"]["low"] < 3.5 and fit["field_microgauss"]["high"] > 2.5
    assert ["inclination_deg", "its sign"] in fit["degenerate"]
    data, model = image(mock, "intensity_144MHz"), image(out, "model")
    assert np.sqrt(np.mean((data - model)[data > 0.3 * data.max()] ** 2)) < 0.25 * data.max()

    # The fit has blended two snapshots, while this run has one at the very time. So few particles give a front another
    # shape in each.
    assert run_again(out, mock).sum() == pytest.approx(model.sum(), rel=0.15)

    # The same family is not run again.
    written = {path: path.stat().st_mtime_ns for path in family.rglob("*")}
    done = radiorelic(*FAMILY, "-o", family, "--vary=setup.impact_parameter=50kpc,1200kpc")
    assert done.stderr.count("finished already") == 2
    assert written == {path: path.stat().st_mtime_ns for path in family.rglob("*")}

    check_the_pipeline_at_a_snapshots_own_time(family, mock, tmp_path / "pinned")
    check_bounds_masks_and_threads(family, mock)
    check_refusals(family, mock, tmp_path)


def check_bounds_masks_and_threads(family, mock):
    with fits.open(images(mock)[1]) as file:
        hdu = file[0].copy()
    hdu.data[..., :20, :20] = np.nan
    hdu.data[..., 108:112, 18:22] = 100
    keys = {"time": ["1.6 Gyr", "1.7 Gyr"], "inclination": 20, "field": "3 uG", "regions": "image; -circle(20,110,8)"}
    with pytest.warns(package.RadiorelicWarning) as warnings:
        first, second = (
            package.fit(family / "impact_parameter_50kpc", hdu, **keys, field_model="uniform", threads=threads)
            for threads in (1, 3)
        )
    first = pickle.loads(pickle.dumps(first))
    assert first.pipeline == second.pipeline and first.figure == second.figure
    assert first.summary == second.summary and np.isnan(first.maps["model"].data[..., 0, 0])
    assert first.summary["time_gyr"]["at_bound"] and first.summary["is_poor"]
    assert {"poor", "bound"} <= {word.strip(":,") for warning in warnings for word in str(warning.message).split()}
    assert first.summary["inclination_deg"] == {"value": 20, "low": 20, "high": 20, "at_bound": False}


def check_refusals(family, mock, tmp_path):
    fit = ["fit", "-o", tmp_path / "refused", f"--image={images(mock)[0]}"]
    refused(*fit, mock.parent / "run", naming=["too sparse", "snapshot_interval"])
    refused(*fit, family, "--time=0.5Gyr,1Gyr", naming=["too sparse", "--time"])
    refused(*fit, family, "--field=3uG,1uG", naming=["--field", "lowest"])
    refused(*fit, family, '--regions=fk5; circle(341.9,53,60")', naming=["--regions", "outside"])
    refused(*fit, family, "--noise=10Jy", naming="no source")
    refused(*fit, mock, naming="radiorelic family")
    refused(*FAMILY, "-o", tmp_path / "refused", "--vary=setup.mass_ratio=2,0.1", naming="mass_ratio")
    assert not (tmp_path / "refused").exists()


@pytest.mark.parametrize("flags", [[], ['--regions=fk5; circle(340.7,53,900")']])
def test_a_mosaic_gives_the_fit_of_its_stamp(family, mock, tmp_path, flags):
    stamp, cards = fits.getdata(images(mock)[0], header=True)
    mosaic = write_mosaic(tmp_path / "mosaic.fits", stamp, cards, 20_000, (10_000 - 64,) * 2)
    pinned = ["--time=1.8Gyr", "--inclination=20", "--position-angle=130", "--field=3uG", "--field-model=uniform"]
    found = []
    for path in [images(mock)[0], mosaic]:
        out = tmp_path / path.stem
        done = radiorelic("fit", family / "impact_parameter_50kpc", f"--image={path}", *pinned, *flags, "-o", out)
        found.append([summary(out)["fit"][key]["value"] for key in ["ra_deg", "dec_deg", "electron_ratio"]])
    assert found[1] == pytest.approx(found[0], rel=1e-5)
    assert ("is a mosaic" in done.stderr) == (not flags)
