"""Whole simulations: against SWIFT, on one thread and two, and their memory."""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from measure import Cost, report, serial_seconds, timed

GYR_PER_TIME_UNIT = 0.977792
BARE = ["simulation.magnetic=false", "cosmic_rays.enabled=false"]
# Every gas particle carries both spectra from the start, which is the worst case.
SEEDS = ["cosmic_rays.seed_protons=1e-3", "cosmic_rays.seed_electrons=1e-5"]
FOSSILS = [
    f"cosmic_rays.{key}"
    for key in ["seed_electrons=1e-4", "seed_cutoff=1e4", "coulomb_losses=true", "fossil_reacceleration=true"]
]
TURBULENCE = ["cosmic_rays.turbulent_electrons=0.01", "simulation.shock_turbulence=0.1"]
SWIFT_BOX = 20904.0


@dataclass
class Bench:
    binary: Path
    folder: Path
    swift: Path | None
    swift_parameters: Path | None
    initial_conditions: Path | None
    sausage: Path | None

    def run(self, name: str, settings: list[str], threads: int = 2, base: str = "sausage") -> tuple[Cost, Any]:
        overrides = [f"--set={setting}" for setting in settings]
        cost = timed([self.binary, "run", base, "-o", name, "--force", f"--threads={threads}", *overrides], self.folder)
        return cost, json.loads((self.folder / name / "summary.json").read_text())

    def serial_share(self, name: str, cost: Cost) -> str:
        """Repeats a run that had this cost on eight threads, so that parallel work leaves several able to run."""
        command: list[str | Path] = [
            self.binary,
            "run",
            f"{name}/pipeline.toml",
            "-o",
            "again",
            "--force",
            "--threads=8",
        ]
        serial = serial_seconds(command, self.folder)
        return f"{serial:.1f} s, {serial / cost.cpu:.1%} of the CPU time"

    def run_file(self, name: str, path: Path, gyr: float, settings: list[str], threads: int = 2) -> tuple[Cost, Any]:
        text = f'[setup]\nkind = "file"\npath = {json.dumps(str(path))}\n[simulation]\nsoftening = "25 kpc"\n'
        (self.folder / "file.toml").write_text(text)
        return self.run(name, [f"simulation.end_time={gyr} Gyr", "observation=[]", *settings], threads, "file.toml")

    def set_up(self, name: str, particles: int) -> tuple[Cost, Path]:
        counts = [f"setup.{kind}_particles={particles // 2}" for kind in ["gas", "dark_matter"]]
        start = ["simulation.end_time=0 Gyr", "simulation.snapshot_times=[]", "observation=[]"]
        return self.run(name, counts + start)[0], self.folder / name / "snapshots/snap_000.hdf5"

    def merger_of_80k(self) -> Path:
        return self.initial_conditions or self.set_up("start", 80_000)[1]

    def run_swift(self, start: Path, gyr: float) -> tuple[float, float] | None:
        """Its seconds and its energy drift, from one of our snapshots."""
        if not (self.swift and self.swift_parameters):
            print("skipped SWIFT: give --swift and --swift-parameters", flush=True)
            return None
        folder = self.folder / "swift"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        write_for_swift(start, folder / "ic.hdf5")
        end = gyr / GYR_PER_TIME_UNIT
        overrides = [f"TimeIntegration:time_end:{end}", f"Snapshots:time_first:{end * 0.9999}"]
        flags = ["--hydro", "--self-gravity", "--limiter", "--threads=2", *(f"--param={item}" for item in overrides)]
        cost = timed([self.swift, *flags, self.swift_parameters], folder)
        names = re.findall(r"^# \((\d+)\)\s+(.*)", (folder / "statistics.txt").read_text(), re.MULTILINE)
        columns = [int(index) for index, name in names if re.match("Total (kinetic|internal|potential)", name)]
        totals = np.loadtxt(folder / "statistics.txt", usecols=columns).sum(axis=1)
        return cost.wall, float(abs(totals[-1] / totals[0] - 1))


def write_for_swift(start: Path, path: Path) -> None:
    with h5py.File(start) as ours, h5py.File(path, "w") as theirs:
        theirs.create_group("Header").attrs.update({**ours["Header"].attrs, "BoxSize": SWIFT_BOX})
        theirs["Header"].attrs["Flag_Entropy_ICs"] = [0] * 6
        gas = ours["PartType0/Coordinates"][:]
        shift = (SWIFT_BOX - gas.min(axis=0) - gas.max(axis=0)) / 2
        for kind in ["PartType0", "PartType1"]:
            theirs[f"{kind}/Coordinates"] = ours[f"{kind}/Coordinates"][:] + shift
            for name in ["Velocities", "Masses", "ParticleIDs"]:
                theirs[f"{kind}/{name}"] = ours[f"{kind}/{name}"][:]
        theirs["PartType0/InternalEnergy"] = ours["PartType0/InternalEnergy"][:]
        theirs["PartType0/SmoothingLength"] = ours["PartType0/SmoothingLength"][:] / 1.936492


def describe(cost: Cost, summary: Any) -> str:
    return f"{cost.wall:.1f} s, {cost.megabytes:.0f} MB, drift {abs(summary['energy']['relative_drift']):.2%}"


def per_update(summary: Any) -> float:
    """Microseconds."""
    return float(1e6 * summary["seconds"]["stages"]["simulation"] / summary["seconds"]["simulation"]["gravity_updates"])


def against_swift(bench: Bench) -> None:
    start = bench.merger_of_80k()
    bare, full = bench.run_file("bare", start, 2.25, BARE), bench.run_file("full", start, 2.25, [])
    swift = bench.run_swift(bench.folder / "bare/snapshots/snap_000.hdf5", 2.25)
    for work, (cost, summary) in [("80,000 particles, gas and gravity", bare), ("The same with MHD and spectra", full)]:
        theirs = f"SWIFT {swift[0]:.0f} s, drift {swift[1]:.2%}" if swift else "skipped"
        report(work, describe(cost, summary), theirs, swift[0] / cost.wall if swift else None)
    shares = {name: value / full[0].wall for name, value in full[1]["seconds"]["simulation"].items() if "sec" in name}
    report("Its time", ", ".join(f"{name.removesuffix('_seconds')} {share:.0%}" for name, share in shares.items()))


def ten_times(bench: Bench) -> None:
    (small_cost, small), (large_cost, large) = bench.set_up("small", 80_000), bench.set_up("large", 800_000)
    report("Set-up of 80,000 and 800,000 particles", f"{small_cost.cpu:.1f} and {large_cost.cpu:.0f} CPU s")

    def several_small() -> list[float]:
        return [per_update(bench.run_file("a", small, 0.2, BARE)[1]) for _ in range(8)]

    # A small run takes a second. Many, on both sides of the large one, meet the same load on the machine as it does.
    before, (cost, summary), after = several_small(), bench.run_file("b", large, 0.2, BARE), several_small()
    swift = bench.run_swift(large, 0.2)
    theirs = f"SWIFT {swift[0]:.0f} s, drift {swift[1]:.2%}" if swift else "skipped"
    report("800,000 particles, 0.2 Gyr", describe(cost, summary), theirs, swift[0] / cost.wall if swift else None)
    ours, smaller = per_update(summary), float(np.mean(before + after))
    report("Its cost per update", f"{ours:.2f} µs", f"{smaller:.2f} µs with 80,000", ours / smaller)
    report("Its serial sections", bench.serial_share("b", cost))
    spectra_in_all_gas(bench, large, 400_000)


def spectra_in_all_gas(bench: Bench, start: Path, gas: int) -> None:
    """Seeds share their bins. In a run from their snapshot, each particle has its own."""
    seeded, summary = bench.run_file("seeded", start, 0.003, SEEDS, threads=1)
    own = bench.run_file("a", bench.folder / "seeded/snapshots/snap_001.hdf5", 0.006, [])[0]
    shared, apart = (1e3 * cost.megabytes / gas for cost in [seeded, own])
    report("Its memory per gas particle and partner, with seeds in all gas", f"{shared:.2f} kB")
    report("The same where each particle has bins of its own", f"{apart:.2f} kB")
    # On one thread, the wall time beyond the CPU time is spent waiting for the disk, in these two stages.
    stages = summary["seconds"]["stages"]
    busy = 1 - (seeded.wall - seeded.cpu) / (stages["snapshots"] + stages["checkpoints"])
    each = busy * stages["snapshots"] / len(summary["snapshots"]) / gas
    report("Its snapshot with those seeds, per gas particle and partner", f"{1e6 * each:.1f} CPU µs")


def threads_and_spectra(bench: Bench) -> None:
    start = bench.merger_of_80k()
    variants: list[tuple[list[str], int]] = [([], 1), ([], 2), (BARE[1:], 2)]
    rounds = [[bench.run_file("a", start, 2.25, keys, threads)[0] for keys, threads in variants] for _ in range(3)]
    one, two, without = (min(costs, key=lambda cost: cost.wall) for costs in zip(*rounds, strict=True))
    report("80,000 particles with MHD, two threads", f"{two.wall:.1f} s", f"one {one.wall:.1f} s", one.wall / two.wall)
    report("Its spectra's share of the CPU time", f"{1 - without.cpu / two.cpu:.0%}")


def young_merger(bench: Bench) -> None:
    """`docs/study/young.py` holds these particles' relics against those of ten times as many."""
    cost, summary = bench.run("young", [], base="validation/young_merger")
    report("`validation/young_merger`, from set-up to report", describe(cost, summary))


def sausage(bench: Bench) -> None:
    cost, summary = bench.run("whole", [])
    bench.sausage = bench.sausage or bench.folder / "whole"
    report("`sausage`, from set-up to report", describe(cost, summary))
    setup = summary["seconds"]["stages"]["setup"]
    report("Its set-up", f"{setup:.1f} s, {setup / cost.wall:.1%}")
    report("Its serial sections", bench.serial_share("whole", cost))


def fossils(bench: Bench) -> None:
    without, (cost, summary) = bench.run("a", [], 1)[0], bench.run("b", FOSSILS, 1)
    ours, plain = f"{cost.cpu:.0f} CPU s, {describe(cost, summary)}", f"without {without.cpu:.0f} CPU s"
    report("`sausage` with fossils in all its gas, and all losses", ours, plain, cost.cpu / without.cpu)
    stirred = bench.run("a", FOSSILS + TURBULENCE, 1)[0]
    ours, plain = f"{stirred.cpu:.0f} CPU s", f"fossils alone {cost.cpu:.0f} CPU s"
    report("The same with turbulent re-acceleration", ours, plain, stirred.cpu / cost.cpu)


def radio_halo(bench: Bench) -> None:
    report("`sausage_halo`, from set-up to report", describe(*bench.run("a", [], base="sausage_halo")))


def expanding_space(bench: Bench) -> None:
    """A box like that of Gadget-2's example, and the start of one with eight times the particles."""

    def run(gas: int, side: float, redshift: float) -> tuple[Cost, Any]:
        settings = [f"setup.gas_particles={gas}", f"setup.box_size={side} Mpc", f"simulation.end_redshift={redshift}"]
        settings += ["simulation.softening=857 kpc", "simulation.snapshot_redshifts=[]", "observation=[]"]
        (bench.folder / "box.toml").write_text('[setup]\nkind = "cosmic_box"\n')
        return bench.run("box", settings, base="box.toml")

    report("A cosmic box of 65,536 particles to z = 0", describe(*run(32_768, 71.4, 0)))
    small, large = (per_update(run(32_768 * factor**3, 71.4 * factor, 1)[1]) for factor in [1, 2])
    report(
        "Its cost per update to z = 1, with eight times the volume", f"{large:.2f} µs", f"{small:.2f} µs", large / small
    )


def snapshots(bench: Bench) -> None:
    """A merger with a snapshot every 0.1 Gyr, against the same with its first and its last alone."""
    gas = 30_000
    keys = [f"setup.{kind}_particles={gas}" for kind in ["gas", "dark_matter"]]
    keys += ["simulation.snapshot_times=[]", "observation=[]"]
    few, _ = bench.run("few", keys)
    many, _ = bench.run("many", [*keys, "simulation.snapshot_interval=0.1 Gyr"])
    sizes = [path.stat().st_size for path in (bench.folder / "many/snapshots").iterdir()]
    work = f"The cost of {len(sizes)} snapshots, which have {np.mean(sizes) / gas:.0f} bytes for each gas particle"
    report(work, f"{many.cpu:.0f} CPU s", f"with two, {few.cpu:.0f} CPU s", many.cpu / few.cpu)
