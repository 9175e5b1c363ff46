"""Masses in the header's table, in a record or dataset, or in both."""

import h5py
import numpy as np
import pytest
from support import BOLTZMANN, MSUN, PROTON, image, info, observe, particles, refused, run
from writers import Cloud, lattice, write_hdf5, write_records

GAS = 216
MASSES = {0: 0.2, 1: 1.0, 5: 8.0}  # 1e10 Msun
ENERGY = 1e6  # (km/s)²
KELVIN = 2 / 3 * 1e10 * ENERGY * 0.6 * PROTON / BOLTZMANN
START = 'observation = []\n[simulation]\nend_time = "1 Myr"\n[setup]\nkind = "file"\npath = "snap"\n'


def write(path, counts, table, stored, *, version=1, real="f4", mass_type=None, order="<", blocks=3, **header):
    """`stored` has the mass in the record of each type that is in it; `None` leaves the record out."""
    offsets = {kind: 10 * kind + 7 * header.get("piece", 0) for kind in counts}
    positions = np.concatenate([50 * lattice(12, 6, 6)[:count] + offsets[kind] for kind, count in counts.items()])
    records = {"POS": positions.astype(order + real), "VEL": np.zeros(positions.shape, order + real)}
    records["ID"] = (np.arange(len(positions)) + 10_000 * header.get("piece", 0)).astype(order + "u4")
    if stored is not None:
        masses = np.repeat(list(stored.values()), np.array([counts[kind] for kind in stored], int))
        records["MASS"] = masses.astype(order + (mass_type or real))
    for name, value in [("U", ENERGY), ("RHO", 0.2 / 50**3), ("HSML", 120)][: blocks if 0 in counts else 0]:
        records[name] = np.full(counts[0], value, order + real)
    fields = [
        (0, "i4", [counts.get(kind, 0) for kind in range(6)]),
        (24, "f8", [table.get(kind, 0) for kind in range(6)]),
        (96, "u4", [GAS]),
        (124, "i4", [header.get("pieces", 1)]),
    ]
    return write_records(path, 256, fields, records, version, order)


def of(*kinds):
    return {kind: MASSES[kind] for kind in kinds}


def assert_whole(path, tmp_path):
    found = info(path)
    assert found["gas_mass_msun"] == pytest.approx(GAS * 0.2e10, rel=1e-6) and not found["warnings"]
    maps = observe(path, tmp_path / "maps", frequencies="none", maps="temperature", pixels=8)
    assert np.nanmax(image(maps, "temperature")) == pytest.approx(KELVIN, rel=1e-5)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("counts", "table", "stored", "form"),
    [
        ({0: GAS}, of(0), of(0), {}),
        ({0: GAS}, of(0), of(0), {"blocks": 1}),
        ({0: GAS, 1: GAS}, of(0, 1), of(0, 1), {}),
        ({0: GAS, 1: GAS}, of(1), of(0, 1), {}),
        ({0: GAS, 1: GAS}, of(0), of(0, 1), {"order": ">"}),
        ({0: GAS, 1: GAS}, of(0, 1), of(0), {}),
        ({0: GAS, 1: GAS}, of(0, 1), of(0, 1), {"real": "f8", "mass_type": "f4"}),
        ({0: GAS, 1: GAS}, of(1), {0: 0.2, 1: 0.0}, {}),
        ({0: GAS, 1: 100, 5: 50}, of(0, 1), of(0, 1, 5), {"real": "f8"}),
        ({0: GAS, 1: 100}, of(0, 1), {0: 0.0, 1: 0.0}, {}),
        ({0: GAS, 1: GAS}, of(0, 1), {}, {}),
        ({0: GAS, 1: GAS}, of(0, 1), None, {"real": "f8"}),
        ({0: GAS, 1: GAS}, of(1), of(0), {"real": "f8"}),
    ],
)
def test_masses_may_stand_in_the_table_the_record_or_both(tmp_path, version, counts, table, stored, form):
    assert_whole(write(tmp_path / "snap", counts, table, stored, version=version, **form), tmp_path)


@pytest.mark.parametrize("version", [1, 2])
def test_a_run_takes_the_right_masses_from_a_record_that_repeats_the_table(tmp_path, version):
    write(tmp_path / "snap", {0: GAS, 1: GAS}, of(0), of(0, 1), version=version)
    out = run(tmp_path, START)
    assert [particles(out, 0, kind)["Masses"].sum() for kind in (0, 1)] == pytest.approx([0.2 * GAS, GAS], rel=1e-6)


@pytest.mark.parametrize(("version", "table"), [(1, {0: 0.3, 1: 2.0}), (1, {1: 2.0}), (2, {1: 2.0})])
def test_a_record_that_fits_two_readings_is_refused(tmp_path, version, table):
    path = write(tmp_path / "snap", {0: GAS, 1: GAS}, table, of(0, 1), version=version)
    refused("info", path, naming=["ambiguous", "mass table"])


@pytest.mark.parametrize("form", [1, 2, "hdf5"])
def test_own_masses_that_contradict_the_table_are_used_with_a_warning(tmp_path, form):
    path = tmp_path / "snap"
    if form == "hdf5":
        with h5py.File(write_hdf5(path, Cloud(lattice(6, 6, 6), mass=0.2e10 * MSUN), "gizmo"), "r+") as file:
            file["Header"].attrs["MassTable"] = [0.3, 0]
    else:
        write(path, {0: GAS, 1: 100}, {0: 0.3, 1: 1.0}, of(0, 1), version=form)
    found = info(path)
    assert found["gas_mass_msun"] == pytest.approx(GAS * 0.2e10, rel=1e-6)
    assert len(found["warnings"]) == 1 and "mass table" in found["warnings"][0]


def test_musics_pieces_have_an_empty_record_where_they_need_no_masses(tmp_path):
    write(tmp_path / "snap.0", {0: GAS, 1: 100}, of(0, 1), {}, blocks=1, pieces=3)
    write(tmp_path / "snap.1", {1: 60}, of(0, 1), {}, pieces=3, piece=1)
    write(tmp_path / "snap.2", {1: 40, 5: 30}, of(0, 1), of(5), pieces=3, piece=2)
    assert_whole(tmp_path / "snap", tmp_path)
    assert particles(run(tmp_path, START), 0, 1)["Masses"].sum() == pytest.approx(200 + 30 * 8)


def test_an_empty_record_does_not_stand_for_masses_that_are_needed(tmp_path):
    refused("info", write(tmp_path / "snap", {0: GAS}, {}, {}), naming=["Masses", "0 bytes"])
