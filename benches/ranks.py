"""Simulations over MPI: their cost beside threads, their memory, and what each rank does and sends."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from measure import Cost, report, timed
from simulation import Bench

SHORT = ["simulation.snapshot_times=[]", "observation=[]"]


def has_mpi(bench: Bench) -> bool:
    if b"libmpi" in subprocess.run(["ldd", bench.binary], capture_output=True).stdout:
        return True
    print("(skipping MPI: it needs `make bench FEATURES=mpi`)")
    return False


def run_on(bench: Bench, ranks: int, name: str, settings: list[str], *flags: str) -> tuple[Cost, Any]:
    command: list[str | Path] = ["mpirun", "-np", str(ranks), "--oversubscribe", "--mca", "btl", "self,vader"]
    command += ["--allow-run-as-root"] if os.geteuid() == 0 else []
    command += [bench.binary, "run", "sausage", "-o", name, "--threads=1", *(flags or ["--force"])]
    cost = timed(command + [f"--set={setting}" for setting in settings], bench.folder)
    return cost, json.loads((bench.folder / name / "summary.json").read_text())


def ranks_against_threads(bench: Bench) -> None:
    if has_mpi(bench):
        threads, _ = bench.run("threads", [])
        ranks, _ = run_on(bench, 2, "ranks", [])
        ratio = ranks.wall / threads.wall
        report("`sausage` on 2 ranks of one thread", f"{ranks.wall:.0f} s", f"2 threads {threads.wall:.0f} s", ratio)


def memory_of_ranks(bench: Bench) -> None:
    """From the set-up to the maps, above a run with as few particles as can be."""
    if not has_mpi(bench):
        return

    def largest(ranks: int, each: int) -> float:
        sizes = [f"setup.{kind}_particles={each}" for kind in ["gas", "dark_matter"]]
        view = 'observation=[{name="all", maps=["surface_density"]}]'
        _, summary = run_on(bench, ranks, "memory", [*sizes, SHORT[0], view, "simulation.end_time=0.03 Gyr"])
        return float(max(rank["peak_memory_mb"] for rank in summary["by_rank"]))

    alone, shared = (largest(ranks, 500_000) - largest(ranks, 3000) for ranks in [1, 8])
    report(
        "The largest of 8 ranks with 1e6 particles", f"{shared:.0f} MB", f"one process {alone:.0f} MB", shared / alone
    )


def traffic(bench: Bench) -> None:
    """Each number of ranks takes `sausage` on for 50 Myr, from just after its cores have passed."""
    if not has_mpi(bench):
        return
    bench.run("start", [*SHORT, "simulation.end_time=1.4 Gyr"])
    columns = ["Most work over the mean", "Gas updates", "Gas ghosts", "Gravity's ghosts", "Messages", "kB sent"]
    print("\n| Ranks | " + " | ".join(columns) + " |\n" + "|---" * (1 + len(columns)) + "|")
    for count in [2, 4, 8, 16, 32]:
        subprocess.run(["cp", "-r", "start", f"on_{count}"], cwd=bench.folder, check=True)
        _, summary = run_on(
            bench,
            count,
            f"on_{count}",
            [*SHORT, 'simulation.snapshot_times=["1.4 Gyr"]', "simulation.end_time=1.45 Gyr"],
            "--resume",
        )
        ranks = summary["by_rank"]
        work = [rank["work"] for rank in ranks]
        keys = {"gas_updates": 1, "gas_ghosts": 1, "gravity_ghosts": 1, "messages": 1, "bytes": 1e3}
        means = [np.mean([rank[key] / rank["steps"] for rank in ranks]) / unit for key, unit in keys.items()]
        print(
            f"| {count} | {max(work) / np.mean(work):.2f} | " + " | ".join(f"{mean:,.0f}" for mean in means) + " |",
            flush=True,
        )
