"""Timing a command, and printing a row of the table."""

import os
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


def timed(command: Sequence[str | Path], folder: Path) -> Cost:
    """Runs in `folder`, where the command's output goes to `log.txt`."""
    with open(folder / "log.txt", "w") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        peak = 0.0
        # The kernel's own figure for a child counts the memory of the process that it was forked from.
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, high_water_mark(process.pid))
            time.sleep(0.002)
    if ended[1] != 0:
        raise SystemExit(f"{command} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    return Cost(time.perf_counter() - start, ended[2].ru_utime + ended[2].ru_stime, peak)


def serial_seconds(command: Sequence[str | Path], folder: Path) -> float:
    """The wall time in which at most one of the command's threads could run, sampled every few milliseconds.

    Threads that wait for a core count as able to run, so this does not depend on the number of cores.
    """
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    tasks, serial, last = Path(f"/proc/{process.pid}/task"), 0.0, time.perf_counter()
    while process.poll() is None:
        with suppress(OSError):
            states = [path.read_text().rpartition(")")[2].split()[0] for path in tasks.glob("*/stat")]
            serial += (time.perf_counter() - last) * (states.count("R") <= 1)
        last = time.perf_counter()
        time.sleep(0.003)
    if process.returncode != 0:
        raise SystemExit(f"{command} failed")
    return serial


def high_water_mark(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return max([int(line.split()[1]) * 1.024e-3 for line in lines if line.startswith("VmHWM")], default=0.0)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The fastest of some repeats."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.min(times))


def report(work: str, ours: str, other: str = "", ratio: float | None = None) -> None:
    shown = "" if ratio is None else f"{ratio:,.{2 if ratio < 3 else 1}f}"
    print(f"| {work} | {ours} | {other} | {shown} |", flush=True)
