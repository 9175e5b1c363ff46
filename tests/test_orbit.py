"""A merger's orbit, against the motion of point masses and against what its snapshots hold."""

import numpy as np
import pytest
from astropy import constants, units
from astropy.table import QTable
from scipy.integrate import solve_ivp
from support import particles, run, summary

# The haloes pass each other far outside their dark matter, and have next to no gas.
FLYBY = """
observation = []
[setup]
kind = "merger"
gas_particles = 2000
dark_matter_particles = 4000
field = "none"
separation = "4 Mpc"
impact_parameter = "4 Mpc"
relative_velocity = "3000 km/s"
small = { mass = "5e14 Msun", sample_radius = "1.7 Mpc", gas_ratio = 0.01 }
large = { mass = "1e15 Msun", sample_radius = "2.1 Mpc", gas_ratio = 0.01 }
[simulation]
end_time = "2.2 Gyr"
[cosmic_rays]
enabled = false
"""


@pytest.fixture(scope="module")
def flyby(tmp_path_factory):
    return run(tmp_path_factory.mktemp("flyby"), FLYBY)


def test_a_wide_passage_is_that_of_two_point_masses(flyby):
    mass = 1e10 * units.Msun * particles(flyby, 0, 1)["Masses"].sum()
    pull = (constants.G * mass).to_value("kpc3 / Gyr2")
    km_s = (units.km / units.s).to("kpc / Gyr")

    def motion(_, state):
        return [*state[2:], *(-pull * state[:2] / np.hypot(*state[:2]) ** 3)]

    start = [4000, 4000, -3000 * km_s, 0]
    kepler = solve_ivp(motion, [0, 2.2], start, rtol=1e-8, dense_output=True, events=lambda _, y: np.dot(y[:2], y[2:]))
    found, table = summary(flyby)["orbit"], QTable.read(flyby / "orbit.ecsv")
    x, y, *velocity = kepler.sol(table["time"].to_value("Gyr"))
    assert table["separation"].to_value("kpc") == pytest.approx(np.hypot(x, y), rel=0.04)
    assert table["relative_speed"].to_value("km / s") == pytest.approx(np.hypot(*velocity) / km_s, rel=0.12)
    assert found["core_passage_gyr"] == pytest.approx(kepler.t_events[0][0], abs=0.08)
    assert found["closest_approach_kpc"] == pytest.approx(np.hypot(*kepler.y_events[0][0][:2]), rel=0.03)
    assert found["snapshots"][-1]["time_since_passage_gyr"] == pytest.approx(2.2 - found["core_passage_gyr"])
    assert "<h2>Orbit</h2>" in (flyby / "report.html").read_text()


def test_the_cores_of_a_file_are_found(flyby, tmp_path):
    text = f'observation = []\n[setup]\nkind = "file"\npath = "{flyby}/snapshots/snap_001.hdf5"\n'
    found = summary(run(tmp_path, text + '[simulation]\nend_time = "2.21 Gyr"\n[cosmic_rays]\nenabled = false'))[
        "orbit"
    ]
    earlier = summary(flyby)["orbit"]["snapshots"][-1]
    assert found["core_passage_gyr"] is None
    assert found["snapshots"][0]["separation_kpc"] == pytest.approx(earlier["separation_kpc"], rel=0.03)


def test_a_lone_shock_has_no_orbit(tube):
    assert summary(tube)["orbit"] is None and not (tube / "orbit.ecsv").exists()
