"""Snapshots as they come: with parts left out, under rarer headers, and across the edges of their box."""

from contextlib import contextmanager
from dataclasses import replace

import h5py
import numpy as np
import pytest
from astropy.table import Table
from support import BOLTZMANN, KPC, MSUN, PROTON, flags, flux, image, info, map_mass, observe, refused, summary
from writers import GRID, Cloud, L, M, P, V, comoving, lattice, shocked_cloud, write_binary, write_hdf5, write_virtual

SHOCK = shocked_cloud()
BLOCK = Cloud((lattice(6, 6, 6) * 50 + 1850) * KPC, support=120 * KPC, magnetic=(0, 0, 2e-6))
MASS = BLOCK.mass.sum() / MSUN
KELVIN = 2 / 3 * BLOCK.energy[0] * 0.6 * PROTON / BOLTZMANN


@contextmanager
def edited(path, code, cloud=BLOCK, a=0.5):
    with h5py.File(write_hdf5(path, cloud, code, a), "r+") as file:
        yield file


def strip(file):
    for dataset in file["PartType0"].values():
        dataset.attrs.clear()


def gas_maps(path, maps, **keys):
    return observe(path, path.parent / "out", **{"frequencies": "none", "maps": maps, "pixels": 16, **keys})


def peak(path, name, **keys):
    return np.nanmax(image(gas_maps(path, name, **keys), name))


def says(path, kind, words, **keys):
    return any(words in line for line in info(path, **keys)[kind])


def shock_flux(path, **keys):
    return flux(observe(path, path.parent / "out", **{"periodic": "no", "pixels": 16, **keys}), 1.4e9)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "snap.hdf5"


@pytest.mark.parametrize("sign", ["dissipation", "config", "none"])
def test_arepos_field_without_any_units(path, sign):
    with edited(path, "arepo") as file:
        del file["Parameters"]
        if sign != "dissipation":
            del file["PartType0/EnergyDissipation"]
        if sign == "config":
            file.create_group("Config").attrs["VORONOI"] = ""
    assert peak(path, "magnetic_field") == pytest.approx(2e-6, rel=1e-5)
    assert says(path, "assumed", "AREPO's code unit")
    assert says(path, "warnings", "--field-unit") == (sign == "none")


def test_arepos_binary_blocks_give_the_flux_of_its_hdf5(path):
    a, h = 0.5, 0.7
    blocks = {"BFLD": SHOCK.magnetic / (P**0.5 * h / a**2), "MACH": SHOCK.mach}
    blocks["EDIS"] = SHOCK.dissipation / (M * V**3 / (L * a))
    binary = write_binary(path.with_name("binary"), SHOCK, a, leave_out=["HSML"], more_blocks=blocks)
    assert shock_flux(binary) == pytest.approx(shock_flux(write_hdf5(path, SHOCK, "tng", a)), rel=1e-4)


def test_sph_without_smoothing_lengths_keeps_its_gauss(path):
    with edited(path, "gadget4") as file:
        del file["PartType0/SmoothingLength"], file["PartType0/Density"]
        file["PartType0/MagneticField"] = BLOCK.magnetic
    assert peak(path, "magnetic_field") == pytest.approx(2e-6, rel=1e-5)
    assert says(path, "assumed", "gauss") and not info(path)["warnings"]


def test_a_field_that_no_cluster_has_is_reported(path):
    write_binary(path, replace(BLOCK, magnetic=(0, 0, 2)))
    assert says(path, "warnings", "--field-unit")
    assert not info(path, field_unit="1uG")["warnings"]


def test_swift_without_attributes_follows_its_units_and_its_powers_of_a(path):
    expected = shock_flux(write_hdf5(path, SHOCK, "swift", 0.5))
    with edited(path, "swift", SHOCK) as file:
        strip(file)
        file["Units"].attrs["Unit current in cgs (U_I)"] = M / (1000 * KPC / V) ** 2 / 1e-7
        del file["HydroScheme"].attrs["Kernel gamma"]
    assert shock_flux(path) == pytest.approx(expected, rel=1e-6)
    assert says(path, "assumed", "unit of current") and not says(path, "assumed", "--support-factor")


def test_swifts_initial_conditions_hold_a_physical_energy(path):
    with edited(path, "swift") as file:
        strip(file)
        del file["HydroScheme"], file["Cosmology"], file["PartType0/InternalEnergies"]
        file["PartType0/InternalEnergy"] = BLOCK.energy / V**2
    assert peak(path, "temperature") == pytest.approx(KELVIN, rel=1e-5)
    assert says(path, "assumed", "--support-factor")


@pytest.mark.parametrize("name", ["Pressures", "Temperatures"])
def test_pressures_or_temperatures_stand_in_for_the_energy(path, name):
    with edited(path, "swift") as file:
        del file["PartType0/InternalEnergies"]
        pressure = 2 / 3 * BLOCK.density * BLOCK.energy / (P / 1e9) * 0.5**5
        file[f"PartType0/{name}"] = pressure if name == "Pressures" else np.full(BLOCK.count, KELVIN)
    assert peak(path, "temperature") == pytest.approx(KELVIN, rel=1e-5)
    assert info(path)["emission"] == ["shock_finder"] and says(path, "assumed", name.lower())


@pytest.mark.parametrize("code", ["gadget4", "tng"])
def test_an_isolated_run_keeps_the_h_that_its_file_states(path, code):
    with edited(path, code, a=1.0) as file:
        file["Header"].attrs["Time"] = 1.4
        file.require_group("Parameters").attrs["ComovingIntegrationOn"] = 0
    found = info(path)
    assert not found["comoving"] and says(path, "assumed", "h = 0.7")
    assert [found["gas_mass_msun"], found["time_gyr"]] == pytest.approx([MASS, 2 * 0.97779], rel=1e-5)
    assert info(path, hubble_param=1)["gas_mass_msun"] == pytest.approx(0.7 * MASS)


@pytest.mark.parametrize(
    "form",
    [
        {"gadget4_types": 6},
        {"gadget4_types": 2, "version": 1, "order": ">", "mass_table": True, "pieces": 2},
        {"gadget4_types": 7, "velocity_type": "f2"},
    ],
)
def test_gadget4s_own_header_states_no_h(path, form):
    """Nor does it state the rate of the expansion, so its velocities are taken as they are."""
    twin = write_binary(path.with_name("twin"), comoving(SHOCK, 0.5), 0.5)
    write_binary(path, SHOCK, 0.5, **form)
    assert "Hubble flow" in str(summary(observe(path, path.with_name("mock"), field="1uG"))["warnings"])
    assert info(path)["redshift"] == 1 and says(path, "warnings", "--hubble-param")
    assert not info(path, hubble_param=0.7)["warnings"]
    assert shock_flux(path, hubble_param=0.7, field="1uG") == pytest.approx(shock_flux(twin, field="1uG"), rel=2e-3)


def test_time_one_is_ambiguous_until_a_flag_settles_it(path):
    write_binary(path, BLOCK, 1.0)
    assert says(path, "warnings", "--comoving")
    assert not info(path, comoving="yes")["warnings"] and not info(path, comoving="no")["warnings"]
    assert not info(write_binary(path, BLOCK, 0.5))["warnings"]


@pytest.mark.parametrize("storage", [{"compression": "lzf", "shuffle": True}, {"fletcher32": True, "compression": 4}])
def test_compressed_pieces_and_their_virtual_file_give_the_whole(path, storage):
    whole = write_hdf5(path.with_name("whole.hdf5"), SHOCK, "swift", 0.5)
    write_virtual(path, whole, [700, 701], **storage)
    fluxes = [shock_flux(name) for name in [path, path.with_suffix(".1.hdf5")]]
    assert fluxes == pytest.approx([shock_flux(whole)] * 2, rel=1e-9)


def test_a_virtual_dataset_may_interleave_but_not_leave_out_rows(path):
    cloud = replace(BLOCK, mass=np.arange(1, 217) * 1e40)
    write_hdf5(path.with_name("source.hdf5"), cloud, "gizmo", 0.5)
    source = h5py.VirtualSource("source.hdf5", "PartType0/Masses", (216,))

    def write(*parts):
        with edited(path, "gizmo") as file:
            layout = h5py.VirtualLayout((216,), "f8")
            for target, origin in parts:
                layout[target] = source[origin]
            del file["PartType0/Masses"]
            file.create_virtual_dataset("PartType0/Masses", layout)
        return path

    for target in [np.s_[:108], np.s_[108:]], [np.s_[::2], np.s_[1::2]]:
        found = info(write((target[0], np.s_[108:]), (target[1], np.s_[108:])))
        assert found["gas_mass_msun"] == pytest.approx(2 * cloud.mass[108:].sum() / MSUN)
    refused("info", write((np.s_[:108], np.s_[:108])), naming=["Masses", "incomplete"])


@pytest.mark.parametrize("code", ["tng", "swift", "binary"])
def test_star_forming_gas_counts_only_in_the_surface_density(path, code):
    def write(cloud, rates):
        if code == "binary":
            return write_binary(path, cloud, 0.5, more_blocks={"SFR": rates})
        with edited(path, code, cloud) as file:
            file["PartType0/StarFormationRate" + "s" * (code == "swift")] = rates
        return path

    def maps(**keys):
        view = {"center": "2Mpc,2Mpc,2Mpc", "width": "800kpc", **keys}
        out = gas_maps(path, "xray,rotation_measure,surface_density", **view)
        return [image(out, "xray").sum(), image(out, "rotation_measure").sum(), map_mass(out)]

    # A negative rate is the time at which a particle last formed stars.
    write(BLOCK, np.full(216, -0.4))
    hot = maps()
    is_dense = np.arange(217) == 216
    points = [*BLOCK.position, [2000 * KPC] * 3]
    write(
        Cloud(points, density=np.where(is_dense, 1e-24, 1e-27), support=120 * KPC, magnetic=(0, 0, 2e-6)),
        is_dense * 1.0,
    )
    assert maps() == pytest.approx([*hot[:2], hot[2] + 1e42], rel=1e-5)
    assert info(path)["star_forming_particles"] == 1 and "star-forming" in str(summary(path.parent / "out")["assumed"])
    assert maps(keep_star_forming="yes")[0] == pytest.approx(hot[0] * 1216 / 216, rel=1e-4)


@pytest.mark.parametrize(
    ("view", "depth"),
    [
        ({"axis": "1,1,1", "depth": "900kpc"}, 900),
        ({"axis": "1,0,2", "north": "y", "depth": "700kpc"}, 700),
        ({"north": "1,2,0"}, 1000),
    ],
)
def test_an_oblique_view_of_a_periodic_box_is_filled(path, view, depth):
    write_binary(path, Cloud(lattice(8, 8, 8) * 125 * KPC, support=300 * KPC, box=1000 * KPC))
    out = gas_maps(path, "surface_density", periodic="yes", center="0,100kpc,0", width="900kpc", **view)
    assert image(out, "surface_density") == pytest.approx(512e42 * depth / 1000 / (1000 * KPC) ** 2, rel=0.02)


@pytest.mark.parametrize("view", [{}, {"width": "1Mpc"}, {"width": "1Mpc", "depth": "1Mpc", "axis": "1,2,3"}])
def test_gas_across_a_periodic_edge_looks_as_in_the_middle(path, view):
    images = []
    for shift in [0, np.array([2000, 1900, 700]) * KPC]:
        write_binary(path, replace(BLOCK, position=(BLOCK.position + shift) % BLOCK.box), real="f8")
        images.append(image(gas_maps(path, "surface_density", periodic="yes", **view), "surface_density"))
    assert images[1] == pytest.approx(images[0], abs=1e-4 * images[0].max())


def test_a_clump_in_the_corner_of_a_filled_box_is_in_view(path):
    points = [*(BLOCK.position + 2000 * KPC) % BLOCK.box, *lattice(2, 2, 2) * 2000 * KPC]
    write_binary(path, Cloud(points, support=np.repeat([120, 1500], [216, 8]) * KPC))
    out = gas_maps(path, "surface_density", periodic="yes", width="800kpc")
    assert map_mass(out) == pytest.approx(216e42, rel=0.01)


def test_the_brightest_tracer_is_told_from_its_namesake(path):
    def traced(ids):
        write_binary(
            path, Cloud(lattice(3, 1, 1) * 99 * KPC, electrons=[1e-10, 1e-9, 1e-8], ids=np.array(ids)), spectra=True
        )
        out = observe(path, path.parent / "out", tracers="brightest", pixels=16, **GRID)
        return Table.read(next(out.glob("tracer_7*electron*.ecsv"))), "IDs repeat" in str(summary(out)["warnings"])

    (unique, is_warned), (shared, is_warned_now) = traced([1, 2, 7]), traced([7, 2, 7])
    assert len(unique) and np.all(unique == shared) and is_warned_now and not is_warned


@pytest.mark.parametrize(("count", "scatter"), [(5, 0), (5, 1e-5), (300, 0)])
def test_coincident_particles_are_named(path, count, scatter):
    clump = 2000 + scatter * np.random.default_rng(1).normal(size=(count, 3))
    write_binary(path, Cloud([*BLOCK.position, *clump * KPC]), real="f8", leave_out=["RHO", "HSML"])
    maps = flags(frequencies="none", maps="xray")
    refused("observe", path, "-o", path.parent / "out", *maps, naming=f"particles 217 to {216 + count} lie")
