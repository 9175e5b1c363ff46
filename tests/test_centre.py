"""Where a view lies when no centre is given."""

import numpy as np
import pytest
from support import KPC, map_mass, observe, summary
from writers import Cloud, lattice, write_binary, write_hdf5

BOX = 4000
MAP = {"frequencies": "none", "maps": "surface_density"}


def centre_of(folder):
    return np.array(summary(folder)["observations"][0]["view"]["center_kpc"])


def lopsided():
    """A heavy clump, and a light one far to one side. In kpc, with the masses."""
    clump = np.random.default_rng(4).normal(0, 40, (220, 3))
    clump[200:] += [1500, -900, 700]
    return clump, np.linspace(1, 2, 220) * 1e42


@pytest.mark.parametrize("keys", [{"width": "1Mpc"}, {"pixel_size": "10kpc"}, {"depth": "1Mpc", "axis": "1,2,3"}])
def test_a_limited_view_of_an_open_box_is_centred_on_the_mass(tmp_path, keys):
    positions, masses = lopsided()
    path = write_binary(tmp_path / "snap", Cloud(positions * KPC, masses), pieces=3)
    out = observe(path, tmp_path / "out", **MAP, **keys)
    assert centre_of(out) == pytest.approx(np.average(positions, axis=0, weights=masses), abs=0.01)


def test_a_view_without_a_width_shows_all_the_gas(tmp_path):
    positions, masses = lopsided()
    out = observe(write_binary(tmp_path / "snap", Cloud(positions * KPC, masses)), tmp_path / "out", **MAP)
    assert map_mass(out) == pytest.approx(masses.sum(), rel=1e-4)


@pytest.mark.parametrize("shift", [(1000, 2000, 1500), (0, 0, 0), (3900, 300, 3500)])
@pytest.mark.parametrize("code", ["gizmo", "swift"])
def test_gas_across_the_edges_of_a_periodic_box_is_centred_on_its_mass(tmp_path, shift, code):
    positions, masses = lopsided()
    path = write_hdf5(tmp_path / "snap.hdf5", Cloud((positions + shift) % BOX * KPC, masses), code, a=0.5)
    out = observe(path, tmp_path / "out", width="1Mpc", periodic="yes", **MAP)
    miss = centre_of(out) - shift - np.average(positions, axis=0, weights=masses)
    assert (miss + BOX / 2) % BOX - BOX / 2 == pytest.approx([0, 0, 0], abs=0.01)


def test_a_cluster_in_a_filled_periodic_box_is_centred(tmp_path):
    cluster = np.random.default_rng(5).normal([300, 3800, 1000], 60, (500, 3)) % BOX
    cloud = Cloud(np.vstack([cluster, lattice(10, 10, 10) * BOX / 10]) * KPC, support=500 * KPC)
    out = observe(write_binary(tmp_path / "snap", cloud), tmp_path / "out", width="1Mpc", periodic="yes", **MAP)
    # The even gas has its centre anywhere, to within half its lattice's spacing.
    assert centre_of(out) % BOX == pytest.approx([300, 3800, 1000], abs=140)


def test_a_box_that_is_filled_evenly_is_centred_on_its_middle(tmp_path):
    cloud = Cloud(np.random.default_rng(6).uniform(0, BOX, (3000, 3)) * KPC, support=500 * KPC)
    out = observe(write_binary(tmp_path / "snap", cloud), tmp_path / "out", width="1Mpc", periodic="yes", **MAP)
    assert centre_of(out) == pytest.approx([BOX / 2] * 3, abs=0.01)
