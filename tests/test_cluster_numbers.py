"""The fit of a cluster from its published numbers alone, and what it refuses."""

import tomllib

import astropy.units as u
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from astropy.table import Table
from support import ROOT, radiorelic, refused, summary

import radiorelic as package

TIME = "time_since_passage_gyr"
PROMISED = [TIME, "inclination_deg", "position_angle_deg", "total_mass_msun", "mass_ratio"]
PROMISED += ["core_separation_kpc", "relic_separation_kpc"]

pytestmark = pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")


def within(quantity, share=0.05):
    return {"value": quantity, "error": share * quantity}


def cluster(redshift=0.2, mass=1e15, length=1.0, speed=1.0, cores=1.0, relics=2.2):
    return {
        "redshift": redshift,
        "total_mass": within(mass * u.Msun, 0.15),
        "core_separation": within(cores * length * u.Mpc),
        "relic_separation": within(relics * length * u.Mpc),
        "velocity_difference": within(300 * speed * u.km / u.s, 0.5),
    }


def fit(keys, **options):
    return package.fit(keys, quiet=True, **options).summary


@pytest.fixture(scope="module")
def usual():
    return fit(cluster())


@pytest.fixture(scope="module")
def of_template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    assert "radiorelic fit" in radiorelic("init", "cluster", cwd=folder).stdout
    radiorelic("fit", "cluster.toml", "-o", "fit", cwd=folder)
    return folder / "fit"


def test_the_template_is_fitted_as_it_is(of_template):
    found = summary(of_template)["fit"]
    assert all(found[key]["low"] <= found[key]["value"] <= found[key]["high"] for key in PROMISED)
    assert found["chains"]["has_converged"] and not found["is_poor"]
    assert found["relic_separation_kpc"]["value"] == pytest.approx(2560, rel=0.03)
    assert found["relics"][0]["mach"]["value"] > found["relics"][1]["mach"]["value"]
    assert all(abs(datum["sigma"]) < 2 for datum in found["data"]) and len(found["data"]) == 10


def test_the_samples_give_the_interval_and_the_odds(of_template):
    found, samples = summary(of_template)["fit"], Table.read(of_template / "samples.ecsv")
    assert np.quantile(samples[TIME], [0.05, 0.95]) == pytest.approx(
        [found[TIME]["low"], found[TIME]["high"]], abs=2e-3
    )
    assert samples["is_outgoing"].mean() == pytest.approx(found["outgoing_probability"])
    assert samples["total_mass_msun"].unit == u.Msun


def test_the_pipeline_ends_at_the_fitted_time_with_the_fitted_mass(of_template):
    found, pipeline = summary(of_template)["fit"], tomllib.loads((of_template / "pipeline.toml").read_text())
    assert u.Quantity(pipeline["simulation"]["end_time"]).value == pytest.approx(found["time_gyr"]["value"], abs=1e-3)
    assert u.Quantity(pipeline["setup"]["total_mass"]).value == pytest.approx(
        found["total_mass_msun"]["value"], rel=1e-3
    )
    radiorelic("run", of_template / "pipeline.toml", "--dry-run")


def test_the_result_depends_neither_on_the_threads_nor_on_the_interface(of_template):
    found = fit(of_template.parent / "cluster.toml", threads=1)
    assert found == summary(of_template)["fit"] | {"warnings": found["warnings"]}


def test_a_denser_and_lighter_merger_has_the_time_that_its_scale_gives(usual):
    universe = FlatLambdaCDM(70, 0.3)
    density = float(universe.critical_density(0.8) / universe.critical_density(0.2))
    length, time = (0.5 / density) ** (1 / 3), density**-0.5
    found = fit(cluster(0.8, 5e14, length, length / time))
    for end in ["value", "low", "high"]:
        assert found[TIME][end] == pytest.approx(time * usual[TIME][end], rel=0.07)


def test_cores_that_lag_far_behind_their_fronts_are_returning(usual):
    assert usual["outgoing_probability"] > 0.95
    assert fit(cluster(cores=0.5, relics=4.6))["outgoing_probability"] < 0.15


def test_an_ambiguous_phase_is_listed_as_two_solutions():
    found = fit({key: value for key, value in cluster(cores=0.9).items() if key != "relic_separation"})
    times = {solution["cores"]: solution[TIME]["value"] for solution in found["solutions"]}
    assert times["returning"] > times["outgoing"] + 0.3


def test_what_no_merger_gives_is_called_that():
    found = fit(cluster() | {"velocity_difference": within(7000 * u.km / u.s)})
    assert found["is_poor"] and "velocity difference" in found["in_tension"]
    assert any("no binary merger" in warning for warning in found["warnings"])


def test_two_cores_places_give_the_position_angle_and_the_centre():
    north, south = ({"ra": 10, "dec": dec, "error": 10 * u.arcsec} for dec in [30.04, 29.96])
    cores = [north | {"mass": within(3e14 * u.Msun)}, south | {"mass": within(9e14 * u.Msun)}]
    found = fit({"redshift": 0.2, "core": cores, "relic_separation": within(2.3 * u.Mpc)})
    assert abs((found["position_angle_deg"]["value"] + 180) % 360 - 180) < 35
    assert 29.96 < found["dec_deg"]["value"] < 30 and found["mass_ratio"]["value"] == pytest.approx(3, rel=0.15)


def test_a_relic_without_a_place_is_tied_to_neither_core():
    cores = [
        {"ra": 10, "dec": dec, "error": 10 * u.arcsec, "mass": within(mass * u.Msun)}
        for dec, mass in [(30.04, 9e14), (29.96, 3e14)]
    ]
    relic = [{"xray_mach": {"value": 2.5, "error": 0.3}}]
    machs = [
        fit({"redshift": 0.2, "core": order, "relic": relic})["relics"][0]["mach"] for order in (cores, cores[::-1])
    ]
    assert [machs[0][end] for end in ["low", "high"]] == pytest.approx(
        [machs[1][end] for end in ["low", "high"]], rel=0.05
    )


def test_a_radio_mach_number_far_above_the_x_ray_one_demands_uneven_gas():
    def scatter(radio_mach):
        relic = {"xray_mach": {"value": 1.8, "error": 0.1}, "radio_mach": {"value": radio_mach, "error": 0.1}}
        return fit(cluster() | {"relic": [relic], "density_scatter": {"value": 0.4, "error": 0.3}})["density_scatter"]

    assert scatter(3.6)["value"] > scatter(1.9)["value"] + 0.1


def test_an_index_beside_a_radio_mach_number_is_not_dropped_in_silence():
    relic = {"radio_mach": {"value": 2, "error": 0.1}, "index": {"value": -1.05, "error": 0.02}}
    assert any("implies 6.4" in warning for warning in fit({"redshift": 0.2, "relic": [relic]})["warnings"])


def test_a_redshift_alone_gives_the_prior_and_says_so():
    found = fit({"redshift": 0.2})
    assert "prior" in found["warnings"][0] and found["mass_ratio"]["high"] - found["mass_ratio"]["low"] > 4


@pytest.mark.parametrize("example", sorted((ROOT / "examples/clusters").glob("*.toml")), ids=lambda path: path.stem)
def test_a_real_cluster_s_separations_are_met(example):
    found = fit(example)
    assert found["chains"]["has_converged"]
    assert all(abs(datum["sigma"]) < 2 for datum in found["data"] if "separation" in datum["name"])


def measured(value, error):
    return f'{{ value = "{value}", error = "{error}" }}'


MASSES = f"masses = [{measured('5e14 Msun', '1e14 Msun')}, {measured('5e14 Msun', '1e14 Msun')}]"
FAULTS = [
    ('core_separation = "1 Mpc"', ["line 2", "`core_separation`", "no error"]),
    ('core_separation = { value = "1 Mpc" }', ["`core_separation.error`"]),
    ('core_separation = { value = "1 Mpc", error = 0.1 }', ["`core_separation.error`", "unit"]),
    (f"core_separation = {measured('1 Mpc', '0 Mpc')}", ["`core_separation.error`", "above 0"]),
    ('core_separation = { value = "1 Mpc", sigma = "1 kpc" }', ["`core_separation.sigma`"]),
    (f"core_seperation = {measured('1 Mpc', '1 kpc')}", ["did you mean `core_separation`"]),
    (f"masses = [{measured('5e14 Msun', '1e14 Msun')}]", ["`masses`", "`total_mass`"]),
    (f"{MASSES}\ntotal_mass = {measured('3e15 Msun', '1e14 Msun')}", ["line 3", "`total_mass`", "contradicts"]),
    (
        f"core_separation = {measured('3 Mpc', '0.1 Mpc')}\nrelic_separation = {measured('1 Mpc', '0.1 Mpc')}",
        ["`core_separation`", "ahead"],
    ),
    (f"total_mass = {measured('7 Msun', '1 Msun')}", ["`total_mass`", "covers"]),
    ("mass_ratio = { value = 20, error = 2 }", ["`mass_ratio`", "covers only up to 6"]),
    (f"{MASSES}\nrelic_separation = {measured('15 Mpc', '0.1 Mpc')}", ["`relic_separation`", "covers"]),
    ("[[relic]]\nindex = { value = 1.1, error = 0.1 }", ["line 3", "`relic[0].index`", "negative"]),
    ('[[relic]]\nregion = "fk5; circle(1,1,1)"', ["`relic[0].region`", "[[image]]"]),
    ('[[core]]\nra = 1\ndec = 1\nerror = "1 kpc"', ["`core`", "two"]),
]


@pytest.mark.parametrize(("text", "naming"), FAULTS)
def test_a_fault_is_named(tmp_path, text, naming):
    (tmp_path / "cluster.toml").write_text(f"redshift = 0.2\n{text}\n")
    refused("fit", tmp_path / "cluster.toml", "-o", tmp_path / "fit", naming=["cluster.toml", *naming])
    assert not (tmp_path / "fit").exists()


def test_the_flags_of_a_fit_to_runs_are_not_ignored(of_template, tmp_path):
    refused("fit", of_template.parent / "cluster.toml", "--field=5uG", "-o", tmp_path, naming="--field")
    refused("fit", of_template / "pipeline.toml", "-o", tmp_path, naming="is a pipeline")
    with pytest.raises(TypeError, match="`field`"):
        package.fit(cluster(), field="5 uG")
