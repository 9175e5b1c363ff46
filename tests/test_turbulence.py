"""Diffusion in momentum, turbulence, radio haloes and secondary electrons, through the files and from Python."""

import astropy.units as u
import h5py
import numpy as np
import pytest
from reference import secondaries
from reference.electrons import loss_coefficient, power_integral
from reference.units import KPC, MYR
from support import (
    LIGHT,
    MSUN,
    PROTON,
    flux,
    image,
    jansky_per_luminosity,
    observe,
    particles,
    radiorelic,
    refused,
    run,
    summary,
)

import radiorelic as package
from radiorelic import InputError, RadiorelicWarning, Spectrum

REDSHIFT = 0.1921
BOX = """
observation = []
[setup]
kind = "sine_wave"
density = "2.2e-28 g/cm3"
temperature = "1e7 K"
length = "10 Mpc"
amplitude = 0
gas_particles = 1500
[simulation]
end_time = "500 Myr"
[cosmic_rays]
efficiency = 0
"""
SEEDS = "seed_electrons = 1e-6\nseed_slope = 4.3\nseed_cutoff = 1e4\n"
TUBE = """
base = "validation/turbulent_relic"
setup.gas_particles = 4000
setup.length = "4 Mpc"
simulation.end_time = "300 Myr"
simulation.snapshot_times = ["200 Myr"]
cosmic_rays = { seed_electrons = 1e-6, seed_slope = 4.2, seed_protons = 1e-4, turbulent_protons = 2e-3 }
"""


def warnings_of(folder):
    return " ".join(summary(folder)["warnings"])


def seen(snapshot, folder, **keys):
    return summary(observe(snapshot, folder, **{"redshift": REDSHIFT, **keys}))["observations"][0]


def test_a_spectrum_settles_to_the_steady_state():
    electrons = Spectrum.power_law(4.5, 1 * u.erg, p_min=30)
    number = electrons.number
    electrons.reaccelerate(10 * u.Gyr, acceleration_time=300 * u.Myr, field=2 * u.uG, redshift=REDSHIFT)
    # p² exp(−p/p₀) has the mean 3 p₀.
    mean = (electrons.energy / electrons.number).value / 8.187106e-7
    assert mean == pytest.approx(3 / (4 * 300 * MYR * loss_coefficient(2e-6)), rel=2e-3)
    assert (electrons.number / number).value == pytest.approx(1, abs=0.02)


def test_a_spectrum_that_does_not_cool_keeps_its_number():
    electrons = Spectrum.power_law(4.5, 1 * u.erg)
    number = electrons.number
    electrons.reaccelerate("1 Gyr", acceleration_time="1 Gyr")
    assert (electrons.number / number).value == pytest.approx(1, abs=1e-12)


def test_a_spectrum_warns_when_it_is_empty_and_when_it_piles_up():
    with pytest.warns(RadiorelicWarning, match="`acceleration_time` has no particles"):
        Spectrum().reaccelerate("1 Gyr", acceleration_time="1 Gyr")
    with pytest.warns(RadiorelicWarning, match="`acceleration_time` piles .* `p_max`"):
        Spectrum.power_law(4.5, 1 * u.erg).reaccelerate("2 Gyr", acceleration_time="100 Myr")


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"acceleration_time": "0 Gyr"}, "acceleration_time"),
        ({"acceleration_time": "1 s"}, "acceleration_time"),
        ({"acceleration_time": "1 kpc"}, "acceleration_time"),
        ({"acceleration_time": "1 Gyr", "field": "1 uG"}, "redshift"),
    ],
)
def test_a_spectrum_refuses_what_cannot_be(keys, named):
    with pytest.raises(InputError, match=named):
        Spectrum.power_law(4.5, 1 * u.erg).reaccelerate("1 Gyr", **keys)


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    keys = 'acceleration_time = "400 Myr"\nseed_protons = 1e-3\np_max = 1e6\n'
    return run(tmp_path_factory.mktemp("box"), BOX + SEEDS + keys)


def test_gas_at_rest_has_the_electrons_of_a_single_spectrum(box):
    with h5py.File(box / "snapshots/snap_000.hdf5") as first, h5py.File(box / "snapshots/snap_001.hdf5") as last:
        before, after = (file["PartType0/CRElectronNumber"][:].astype(float).mean(axis=0) for file in (first, last))
    # The seeds end at the top of this grid. No tail reaches that from the bins that are compared.
    single = Spectrum.power_law(4.3, 1 * u.erg, p_max=1e4)
    scale = before.sum() / single.number.value
    single.reaccelerate("500 Myr", acceleration_time="400 Myr", field="0 uG", redshift=REDSHIFT)
    np.testing.assert_allclose(after[16:56], scale * single.bins["number"][16:56], rtol=0.01)


def test_the_ledger_books_what_an_acceleration_time_gives(box):
    energy = summary(box)["energy"]
    gained = sum(energy["end"][name] - energy["start"][name] for name in ["protons", "electrons", "radiated"])
    assert -energy["end"]["acceleration"] == pytest.approx(gained, rel=0.01)
    assert gained > 2 * energy["start"]["protons"]


def test_uniform_light_is_all_halo(box, tmp_path):
    found = seen(box, tmp_path, field="1uG")
    assert found["radio_halo"]["flux_density_jy"] == pytest.approx([band["flux_density_jy"] for band in found["bands"]])
    assert found["radio_halo"]["index"] == pytest.approx(found["integrated_index"]["index"], abs=0.3)
    assert "do not age again" in str(summary(tmp_path))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ('acceleration_time = "1 Gyr"', "`acceleration_time` has no electrons to act on"),
        ("turbulent_electrons = 0.01", "`turbulent_electrons` has no electrons to act on"),
        (SEEDS + "turbulent_protons = 0.01", "`turbulent_protons` has no protons to act on"),
        (SEEDS + 'acceleration_time = "50 Myr"\ncooling = false', "`acceleration_time` piles the electrons up"),
        ('seed_protons = 0.1\nacceleration_time = "200 Myr"', "more than half as much energy as the gas has heat"),
        ('shortest_acceleration_time = "1 Gyr"', "`shortest_acceleration_time` has no effect"),
    ],
)
def test_re_acceleration_that_goes_wrong_names_its_key(tmp_path, keys, warning):
    assert warning in warnings_of(run(tmp_path, BOX + keys))


def test_gas_that_no_shock_has_given_electrons_says_so_in_the_end(tmp_path):
    folder = run(tmp_path, BOX + 'acceleration_time = "1 Gyr"', "--set=cosmic_rays.efficiency=kr13")
    assert "`acceleration_time` has no electrons to act on" in warnings_of(folder)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (["cosmic_rays.acceleration_time=1 Gyr"], ["acceleration_time", "turbulent_electrons"]),
        (["cosmic_rays.turbulent_protons=1"], ["turbulent_protons", "whole cascade"]),
        (["simulation.turbulence=false"], ["turbulence", "turbulent_electrons"]),
        (["simulation.shock_turbulence=0.5", "cosmic_rays.efficiency=0.6"], ["shock_turbulence"]),
    ],
)
def test_keys_that_contradict_each_other_are_refused(settings, named):
    refused("run", "sausage_halo", "--dry-run", *(f"--set={setting}" for setting in settings), naming=named)


def test_a_map_of_turbulence_needs_a_run_with_it(tube, tmp_path):
    refused("run", "plane_shock", "--dry-run", "--set=observation.relic.maps=turbulence", naming="turbulence = true")
    refused("observe", tube, "-o", tmp_path, "--maps=turbulence", naming="TurbulentEnergy")


@pytest.fixture(scope="module")
def stirred(tmp_path_factory):
    return run(tmp_path_factory.mktemp("stirred"), TUBE)


def test_turbulence_behind_a_shock_decays_in_an_eddys_time(stirred):
    gas = particles(stirred, 2)
    age = 300 * MYR - gas["CrossingTime"] * KPC / 1e5
    chosen = (gas["CrossingCount"] == 1) & (age > 50 * MYR) & (age < 200 * MYR)
    first = 0.2 * gas["CrossingDissipatedEnergy"][chosen]
    exact = first / (1 + age[chosen] * 1e5 * np.sqrt(2 * first) / (200 * KPC)) ** 2
    assert np.median(gas["TurbulentEnergy"][chosen] / exact) == pytest.approx(1, abs=0.1)


def test_turbulence_alone_leaves_the_flow_as_it_is(tube, tmp_path):
    with_it = particles(run(tmp_path, (tube / "pipeline.toml").read_text(), "--set=simulation.shock_turbulence=0.3"), 2)
    without = particles(tube, 2)
    assert np.array_equal(with_it["Coordinates"], without["Coordinates"])
    total = with_it["InternalEnergy"] + with_it["TurbulentEnergy"]
    np.testing.assert_allclose(total, without["InternalEnergy"], rtol=1e-6)
    assert with_it["TurbulentEnergy"].max() > 0.05 * total.max()


def test_the_ledger_has_the_snapshots_turbulence(stirred):
    gas = particles(stirred, 2)
    energy = (gas["Masses"] * gas["TurbulentEnergy"]).sum() * 1e10 * MSUN * 1e10
    assert summary(stirred)["energy"]["end"]["turbulence"] == pytest.approx(energy, rel=1e-5)


def test_the_map_has_the_mean_turbulent_speed(stirred, tmp_path):
    folder = observe(stirred, tmp_path, maps="turbulence,surface_density", frequencies="none")
    mass = image(folder, "surface_density")
    mean = np.nansum(image(folder, "turbulence") * mass) / mass.sum()
    assert mean == pytest.approx(np.sqrt(2 * particles(stirred, 2)["TurbulentEnergy"]).mean(), rel=0.05)


def test_a_resumed_run_is_the_same_bit_for_bit(stirred, tmp_path):
    run(tmp_path, TUBE, "--set=simulation.end_time=200 Myr")
    radiorelic("run", stirred / "pipeline.toml", "-o", tmp_path / "out", "--resume", "--threads=1")
    last = "snapshots/snap_002.hdf5"
    assert (tmp_path / "out" / last).read_bytes() == (stirred / last).read_bytes()


def test_a_run_goes_on_from_its_own_snapshot(stirred, tmp_path):
    text = f"""observation = []
    setup = {{ kind = "file", periodic = true, path = "{stirred}/snapshots/snap_001.hdf5" }}
    simulation = {{ end_time = "300 Myr", gravity = false, shock_turbulence = 0.2 }}
    cosmic_rays = {{ efficiency = 0.01, turbulent_electrons = 1e-3, turbulent_protons = 2e-3 }}"""
    again, whole = (summary(folder)["energy"]["end"] for folder in [run(tmp_path, text), stirred])
    for name in ["thermal", "turbulence", "electrons", "protons"]:
        assert again[name] == pytest.approx(whole[name], rel=0.01), name


def test_uneven_gas_and_sharp_fronts_leave_the_halo_alone(stirred, tmp_path):
    views = {"smooth": {"fronts": "smooth"}, "sharp": {}, "uneven": {"density_scatter": 0.4}}
    smooth, sharp, uneven = (seen(stirred, tmp_path / name, width="6Mpc", **keys) for name, keys in views.items())
    assert smooth["radio_halo"] == sharp["radio_halo"] == uneven["radio_halo"]
    assert smooth["radio_halo"]["flux_density_jy"][0] > 0
    assert sharp["bands"][0]["flux_density_jy"] == pytest.approx(smooth["bands"][0]["flux_density_jy"], rel=1e-3)


def test_the_relics_and_the_halo_share_the_flux(stirred, tmp_path):
    found = seen(stirred, tmp_path, width="6Mpc", pixels=256, secondary_electrons="yes")
    of_relics = sum(relic["flux_density_jy"][0] for relic in found["relics"])
    assert of_relics + found["radio_halo"]["flux_density_jy"][0] == pytest.approx(found["bands"][0]["flux_density_jy"])


@pytest.fixture(scope="module")
def protons(tmp_path_factory):
    keys = "seed_protons = 0.01\nseed_slope = 4.4\n"
    return run(tmp_path_factory.mktemp("protons"), BOX + keys, "--set=simulation.end_time=0 Myr")


def secondary_fluxes(run_folder, folder, field):
    at_rest = ",".join(f"{frequency / (1 + REDSHIFT)}Hz" for frequency in (144e6, 1.4e9))
    found = seen(run_folder, folder, field=field, frequencies=at_rest, secondary_electrons="yes", width="30Mpc")
    return np.array(found["radio_halo"]["flux_density_jy"])


def test_secondaries_have_the_flux_that_aafragpy_gives(protons, tmp_path):
    gas = particles(protons, 0)
    energy = 2 * 0.01 * (gas["Masses"] * gas["InternalEnergy"]).sum() * 1e10 * MSUN * 1e10
    norm = energy / (PROTON * LIGHT**2 * power_integral(4 - 4.4, 0.1, 1e6))
    hydrogen = 0.76 * 2.2e-28 / PROTON / secondaries.HYDROGEN
    exact = norm * hydrogen * np.array(secondaries.powers(4.4, 3e-6, [144e6, 1.4e9])) * jansky_per_luminosity(REDSHIFT)
    np.testing.assert_allclose(secondary_fluxes(protons, tmp_path, "3uG"), exact, rtol=0.06)


def test_secondaries_depend_on_the_field_as_their_index_says(protons, tmp_path):
    weak, strong = (secondary_fluxes(protons, tmp_path / field, field) for field in ["1uG", "9.7222uG"])
    # That ratio of the fields takes the electrons of the lower frequency to the higher one.
    ratio = 9.7222**2 * loss_coefficient(1e-6) / loss_coefficient(9.7222e-6)
    assert strong[1] * 1400 / (weak[0] * 144) == pytest.approx(ratio, rel=2e-3)


def test_a_loaded_snapshot_has_the_same_secondaries(protons, tmp_path):
    keys = {"field": "3uG", "secondary_electrons": True, "pixels": 32, "redshift": REDSHIFT}
    mock = package.observe(package.load(protons / "snapshots/snap_000.hdf5"), **keys)
    folder = observe(protons, tmp_path, **keys | {"secondary_electrons": "yes"})
    assert mock.flux_density(1.4 * u.GHz).to_value("Jy") == pytest.approx(flux(folder, 1.4e9))


def test_secondaries_need_protons(tmp_path):
    settings = ["--set=cosmic_rays.enabled=false", "--set=observation.relic.secondary_electrons=true"]
    refused("run", "plane_shock", "--dry-run", *settings, naming="secondary_electrons")
