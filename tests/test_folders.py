"""The guard of the output folder, tried with every command that has one."""

import re
import shutil

import pytest
from support import contents, observe, radiorelic, refused, summary

import radiorelic as package

TINY = ["--set=setup.gas_particles=2000", "--set=simulation.end_time=1Myr"]
PINNED = ["--time=200Myr", "--inclination=0", "--position-angle=270", "--field=3uG", "--field-model=uniform"]
MEMBER = "mach_3"
# Each command, with a file that it writes.
COMMANDS = {
    "run": "relic/intensity_144MHz.fits",
    "observe": "intensity_144MHz.fits",
    "compare_table": "comparison.ecsv",
    "compare_image": "model.fits",
    "family": f"{MEMBER}/energy.png",
    "fit": "model.fits",
    "validate": "cooling.png",
    "atlas": "mergers.txt",
}


@pytest.fixture
def words(tube, tube_image):
    return {
        "run": ["run", "plane_shock", *TINY, "--set=observation.pixels=16"],
        "observe": ["observe", tube, "--pixels=16"],
        "compare_table": ["compare", tube / "relic", "sausage_loi"],
        "compare_image": ["compare", tube / "relic", tube_image],
        "family": ["family", "plane_shock", *TINY, "--vary=setup.mach=2,3"],
        "fit": ["fit", tube, "--image", tube_image, *PINNED],
        "validate": ["validate", "cooling"],
        "atlas": ["atlas"],
    }


@pytest.fixture
def run(tube, tmp_path):
    return shutil.copytree(tube, tmp_path / "runs/run")


def assert_refused_at_once(folder, *arguments, naming, status=2):
    """With and without --force, which is never the advice; and nothing in the folder changes."""
    before = contents(folder)
    for force in [[], ["--force"]]:
        done = radiorelic(*arguments, *force, status=status)
        assert naming in done.stderr and "--force" not in done.stderr, done.stderr
        assert not re.search("setting up|observing|searching|run 1 of", done.stderr) and not done.stdout
    assert contents(folder) == before


def test_every_command_that_takes_a_folder_is_tried():
    listed = radiorelic("--help").stdout.split("Commands:")[1].split("Options:")[0]
    names = set(re.findall(r"^  (\w+)", listed, re.MULTILINE)) - {"help"}
    with_folder = {name for name in names if "--output <DIR>" in radiorelic(name, "--help").stdout}
    assert with_folder == {name.split("_")[0] for name in COMMANDS}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_users_file_is_never_replaced(name, words, tmp_path):
    own = tmp_path / COMMANDS[name]
    own.parent.mkdir(exist_ok=True)
    own.write_text("mine")
    assert_refused_at_once(tmp_path, *words[name], "-o", tmp_path, naming=f"{own}: exists, and is not ours")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_folder_that_cannot_be_written_is_refused_before_any_work(name, words, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert_refused_at_once(tmp_path, *words[name], "-o", tmp_path / "file/out", naming="is a file")
    assert_refused_at_once(tmp_path, *words[name], "-o", tmp_path / ("x" * 300), naming="cannot write", status=1)
    # Not even root may make a file there.
    assert_refused_at_once(tmp_path, *words[name], "-o", "/proc/out", naming="cannot write", status=1)


# An atlas takes an hour.
@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "atlas"])
def test_force_replaces_our_results_and_leaves_the_users_files(name, words, tmp_path):
    radiorelic(*words[name], "-o", tmp_path)
    ours = tmp_path / COMMANDS[name]
    written = ours.read_bytes()
    ours.write_text("stale")
    notes = ours.with_name("notes.txt")
    notes.write_text("mine")
    radiorelic(*words[name], "-o", tmp_path, "--force")
    assert ours.read_bytes() == written and notes.read_text() == "mine"


@pytest.mark.parametrize("name", ["observe", "compare_image", "fit", "validate"])
def test_only_run_advises_to_resume(name, words, run):
    message = radiorelic(*words[name], "-o", run, status=2).stderr
    assert "already holds results" in message and "--resume" not in message
    refused(*words["run"], "-o", run, naming="--resume")


@pytest.mark.parametrize("given", ["run", "runs", "link"])
def test_a_fit_spares_the_runs_that_it_is_given(given, run, tube_image, tmp_path):
    (tmp_path / "link").symlink_to(run)
    runs = {"run": run, "runs": run.parent, "link": tmp_path / "link"}[given]
    assert_refused_at_once(run, "fit", runs, "--image", tube_image, "-o", run, naming="is an input")


def test_an_observation_spares_its_snapshot(run):
    assert_refused_at_once(run, "observe", run, "-o", run, naming="is an input")


def test_a_comparison_spares_its_mock_and_that_ones_snapshot(run, tube_image, tmp_path):
    mock = observe(run, tmp_path / "mock", spectrum_frequencies="1GHz,20GHz")
    assert_refused_at_once(mock, "compare", mock, "sausage_loi", "-o", mock, naming="is an input")
    assert_refused_at_once(run, "compare", mock, tube_image, "-o", run, naming="is an input")


@pytest.mark.parametrize("is_ours", [True, False])
def test_a_comparison_spares_its_image(is_ours, words, tube_image, tmp_path):
    if is_ours:
        radiorelic(*words["compare_image"], "-o", tmp_path)
    shutil.copy(tube_image, tmp_path / "residual.fits")
    arguments = [*words["compare_image"][:2], tmp_path / "residual.fits", "-o", tmp_path]
    assert_refused_at_once(tmp_path, *arguments, naming="is an input")


def test_a_run_spares_its_initial_conditions_its_base_and_its_table(run, tmp_path):
    (run / "relic/spectrum.ecsv").write_text("frequency [MHz],flux [mJy],error [mJy]\n150,100,10\n1400,10,1\n")
    texts = [
        f'[setup]\nkind = "file"\npath = "{run}/snapshots/snap_001.hdf5"\n[simulation]\nend_time = "101 Myr"',
        f'base = "{run}/pipeline.toml"\n[setup]\nmach = 3',
        f'base = "plane_shock"\n[[observation]]\ncompare = "{run}/relic/spectrum.ecsv"',
    ]
    for text in texts:
        (tmp_path / "new.toml").write_text(text)
        assert_refused_at_once(run, "run", tmp_path / "new.toml", "-o", run, naming="is an input")


def test_a_runs_own_pipeline_can_be_run_again_in_place(tube, run):
    radiorelic("run", run / "pipeline.toml", "-o", run, "--force")
    assert (run / "snapshots/snap_002.hdf5").read_bytes() == (tube / "snapshots/snap_002.hdf5").read_bytes()


def test_an_observation_of_a_run_can_be_made_again_in_its_folder(run):
    radiorelic("observe", run, "--pixels=16", "-o", run / "relic", "--force")
    assert summary(run / "relic")["observations"][0]["view"]["pixels"][0] == 16


def test_a_file_that_we_have_removed_is_ours_no_more(run):
    again = ["run", run / "pipeline.toml", "-o", run, "--resume"]
    radiorelic(*again, "--set=observation.relic.name=other")
    (run / "relic").mkdir()
    (run / "relic/spectrum.ecsv").write_text("mine")
    radiorelic(*again)
    assert (run / "relic/spectrum.ecsv").read_text() == "mine"


def test_a_users_file_whose_name_is_not_known_ahead_is_spared_too(tube, tmp_path):
    (tmp_path / "spectral_index.png").write_text("mine")
    refused("observe", tube, "--pixels=16", "-o", tmp_path, "--force", naming="is not ours")
    assert (tmp_path / "spectral_index.png").read_text() == "mine"


@pytest.mark.filterwarnings("ignore::radiorelic.RadiorelicWarning")
def test_python_has_the_same_guard(run, tube_image):
    before = contents(run)
    mock = package.observe(run, pixels=16)
    for write in [
        lambda **folder: package.fit(run, tube_image, **folder),
        lambda **folder: package.compare(mock, tube_image, **folder),
        lambda **folder: package.observe(run, **folder),
        mock.write,
    ]:
        with pytest.raises(package.InputError, match="is an input"):
            write(output=run, force=True)
    assert contents(run) == before
