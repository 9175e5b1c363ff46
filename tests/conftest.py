import pytest
from support import SMALL_TUBE, observe, radiorelic


@pytest.fixture(scope="session")
def tube(tmp_path_factory):
    """A finished run of a small plane shock, with its pipeline beside it. Tests leave it as it is."""
    folder = tmp_path_factory.mktemp("tube")
    (folder / "tube.toml").write_text(SMALL_TUBE)
    radiorelic("run", folder / "tube.toml", "-o", folder / "run", "--threads", 1)
    return folder / "run"


@pytest.fixture(scope="session")
def resolved_tube(tmp_path_factory):
    """A Mach 4.6 shock that has left its start behind, and is not yet within three kernels of its mirror image."""
    folder = tmp_path_factory.mktemp("resolved_tube") / "run"
    settings = ["--set=setup.gas_particles=14000", "--set=simulation.end_time=250 Myr"]
    radiorelic("run", "plane_shock", "-o", folder, *settings, "--threads=1")
    return folder


@pytest.fixture(scope="session")
def tube_image(tube, tmp_path_factory):
    """The tube's relic through a beam, as `compare` and `fit` take it."""
    view = {"redshift": 0.1921, "frequencies": "144MHz", "beam": "60arcsec", "noise": "10uJy", "width": "6Mpc"}
    return observe(tube, tmp_path_factory.mktemp("tube_image"), **view, pixels=128) / "intensity_144MHz.fits"
