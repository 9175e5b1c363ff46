"""What a file says of its universe, and which factors of h and a its numbers hold."""

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.cosmology import FlatLambdaCDM, LambdaCDM, w0waCDM
from support import KPC, MSUN, flux, info, observe, particles, refused, run, summary
from writers import Cloud, comoving, lattice, shocked_cloud, write_binary, write_hdf5

H, A, SPEED = 0.7, 0.02, 14.0  # The peculiar speed is in km/s.
MPC = 1000 * KPC
BOX = 20 / H  # comoving Mpc
BOX_MASS = 0.3 * FlatLambdaCDM(70, 0.3).critical_density0.cgs.value * (BOX * MPC) ** 3 / (1e10 * MSUN)
SWIFT_UNITS = {
    "Unit length in cgs (U_L)": MPC,
    "Unit mass in cgs (U_M)": 1e10 * MSUN,
    "Unit time in cgs (U_t)": MPC / 1e5,
}
GADGET_UNITS = {"UnitLength_in_cm": MPC, "UnitMass_in_g": 1e10 * MSUN, "UnitVelocity_in_cm_per_s": 1e5}
LCDM = {"Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": H}
START = """
observation = []
[cosmic_rays]
enabled = false
[simulation]
end_redshift = 48.5
[setup]
kind = "file"
path = "ics.hdf5"
temperature = "50 K"
"""
SHOCK = shocked_cloud()


def write_start(folder, *, h, sqrt_a, **groups):
    """Gas and dark matter that move as one, in Mpc/h and 1e10 Msun/h for this `h`."""
    with h5py.File(folder / "ics.hdf5", "w") as file:
        for kind, share in enumerate([0.15, 0.85]):
            group = file.create_group(f"PartType{kind}")
            group["Coordinates"] = (lattice(6, 6, 6) - 0.5 * kind) / 6 * BOX * h
            group["Velocities"] = np.full((216, 3), SPEED / (A**0.5 if sqrt_a else 1))
            group["Masses"] = np.full(216, share * BOX_MASS * h / 216)
            group["ParticleIDs"] = 216 * kind + np.arange(216)
        file.create_group("Header").attrs.update(Time=A, Redshift=1 / A - 1, BoxSize=BOX * h)
        for name, attributes in groups.items():
            file.require_group(name).attrs.update(attributes)
    return folder / "ics.hdf5"


def assert_right_start(folder, keys=""):
    """Returns the warnings."""
    out = run(folder, START + keys)
    gas = particles(out, 0)
    with h5py.File(out / "snapshots/snap_000.hdf5") as file:
        header = dict(file["Header"].attrs)
    found = [header["HubbleParam"], header["BoxSize"] / H, gas["Masses"].sum() / H, gas["Velocities"].mean() * A**0.5]
    assert found == pytest.approx([H, 1000 * BOX, 0.15 * BOX_MASS, SPEED], rel=1e-5)
    return summary(out)["warnings"]


def refused_start(folder, naming):
    (folder / "pipeline.toml").write_text(START)
    refused("run", folder / "pipeline.toml", "--dry-run", naming=naming)


@pytest.mark.parametrize(
    ("groups", "keys"),
    [
        ({"Header": LCDM}, ""),
        ({"Cosmology": {"h": H, "Omega_cdm": 0.255, "Omega_b": 0.045}}, ""),
        ({}, "omega_matter = 0.3\nhubble_param = 0.7"),
        ({"Header": LCDM}, f'length_unit = "{1 / H} Mpc"\nmass_unit = "{1e10 / H} Msun"'),
    ],
)
def test_swifts_initial_conditions_may_keep_gadgets_factors(tmp_path, groups, keys):
    write_start(tmp_path, h=H, sqrt_a=True, Units=SWIFT_UNITS, **groups)
    (warning,) = assert_right_start(tmp_path, keys)
    assert "`sqrt_a_velocities`" in warning


def test_swifts_own_factors_are_known_by_the_mass(tmp_path):
    write_start(tmp_path, h=1, sqrt_a=False, Units=SWIFT_UNITS, Header=LCDM)
    assert not assert_right_start(tmp_path)


@pytest.mark.parametrize("units", [{"Units": SWIFT_UNITS}, {"Parameters": GADGET_UNITS}])
@pytest.mark.parametrize(("holds_h", "sqrt_a"), [(True, False), (False, True), (False, False)])
def test_keys_settle_each_factor(tmp_path, units, holds_h, sqrt_a):
    write_start(tmp_path, h=H if holds_h else 1, sqrt_a=sqrt_a, Header=LCDM, **units)
    assert not assert_right_start(tmp_path, f"h_factors = {holds_h}\nsqrt_a_velocities = {sqrt_a}".lower())


def test_info_takes_gadgets_h_out_of_swifts_initial_conditions(tmp_path):
    found = info(write_start(tmp_path, h=H, sqrt_a=True, Units=SWIFT_UNITS, Header=LCDM))
    assert found["gas_mass_msun"] == pytest.approx(0.15e10 * BOX_MASS)
    assert found["periodic_box_kpc"] == pytest.approx([1000 * BOX * A] * 3)


def test_initial_conditions_that_do_not_show_their_factors_name_both_flags(tmp_path):
    path = write_start(tmp_path, h=H, sqrt_a=True, Units=SWIFT_UNITS)
    (warning,) = info(path)["warnings"]
    assert "--h-factors" in warning and "--sqrt-a-velocities" in warning
    found = info(path, h_factors="yes", sqrt_a_velocities="yes", hubble_param=H)
    assert found["gas_mass_msun"] == pytest.approx(0.15e10 * BOX_MASS) and not found["warnings"]


@pytest.mark.parametrize(("h", "keys"), [(H, ""), (1, ""), (1, "hubble_param = 0.7"), (0.875, "")])
def test_gadget_4_shares_h_between_its_units_and_its_hubble(tmp_path, h, keys):
    parameters = GADGET_UNITS | LCDM | {"HubbleParam": h, "Hubble": 100 * H / h, "ComovingIntegrationOn": 1}
    write_start(tmp_path, h=h, sqrt_a=True, Parameters=parameters)
    assert not assert_right_start(tmp_path, keys)


@pytest.mark.parametrize(
    ("groups", "key"),
    [
        ({"Header": LCDM | {"OmegaLambda": 0.0}}, "`OmegaLambda`"),
        ({"Parameters": LCDM | {"OmegaLambda": 0.0}}, "`OmegaLambda`"),
        ({"Cosmology": {"h": H, "Omega_m": 0.3, "Omega_lambda": 0.0}}, "`Omega_lambda`"),
        ({"Header": LCDM, "Cosmology": {"w_0": -0.9, "w_a": 0.0}}, "`w_0` = -0.9"),
        ({"Header": LCDM, "Cosmology": {"w_0": -1.0, "w_a": 0.2}}, "`w_a` = 0.2"),
        ({"Header": LCDM, "Parameters": {"Cosmology:w_0": "-1.2"}}, "w_0` = -1.2"),
    ],
)
def test_a_universe_other_than_flat_lcdm_is_not_run(tmp_path, groups, key):
    write_start(tmp_path, h=1, sqrt_a=False, Units=SWIFT_UNITS, **groups)
    refused_start(tmp_path, [key, "flat"])


def test_a_binary_header_without_lambda_is_not_run(tmp_path):
    path = write_binary(tmp_path / "ics.hdf5", Cloud(lattice(6, 6, 6) * KPC), a=A, version=1)
    with open(path, "r+b") as file:
        file.seek(4 + 144)
        file.write(bytes(8))
    refused_start(tmp_path, "`OmegaLambda`")


def test_a_header_that_leaves_lambda_out_is_flat(tmp_path):
    write_start(tmp_path, h=H, sqrt_a=True, Parameters=GADGET_UNITS, Header={"Omega0": 0.3, "HubbleParam": H})
    assert not assert_right_start(tmp_path)


def shock_flux(path):
    keys = {"emission": "shock_finder", "periodic": "no", "pixels": 16, "field": "2uG"}
    return flux(observe(path, path.parent / "out", **keys), 1.4e9)


@pytest.mark.parametrize(
    ("code", "h", "group", "stated", "universe"),
    [
        ("gadget4", 1, "Parameters", {"Hubble": 0.07}, FlatLambdaCDM(70, 0.3)),
        ("gadget4", H, "Parameters", {"OmegaLambda": 0.0}, LambdaCDM(70, 0.3, 0)),
        ("swift", H, "Cosmology", {"w_0": -0.6, "w_a": 0.4}, w0waCDM(70, 0.3, 0.7, w0=-0.6, wa=0.4)),
    ],
)
def test_the_shock_finder_adds_the_hubble_flow_of_the_files_universe(tmp_path, code, h, group, stated, universe):
    path = write_hdf5(tmp_path / "snap", comoving(SHOCK, 0.5, universe.H(1).to_value(1 / u.s)), code, 0.5, h)
    with h5py.File(path, "r+") as file:
        file[group].attrs.update(stated)
    physical = shock_flux(write_binary(tmp_path / "physical", SHOCK, real="f8"))
    # Rounding alone moves the flux by 3e-4, and a tenth more Hubble flow by 6e-3.
    assert shock_flux(path) == pytest.approx(physical, rel=5e-4)
    assert any("flat ΛCDM" in warning for warning in info(path)["warnings"]) == ("Hubble" not in stated)
