"""Run radiorelic and its peers on the same work, and print the table of docs/methods/performance.md."""

import argparse
import os
import tempfile
from pathlib import Path

# The peers read these as they are imported.
os.environ |= {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}

import interferometer  # noqa: E402
import observation  # noqa: E402
import ranks  # noqa: E402
import reading  # noqa: E402
import simulation  # noqa: E402
import views  # noqa: E402

PARTS = [
    simulation.against_swift,
    simulation.ten_times,
    simulation.sausage,
    simulation.young_merger,
    simulation.snapshots,
    simulation.threads_and_spectra,
    simulation.fossils,
    simulation.radio_halo,
    simulation.expanding_space,
    observation.spectrum_update,
    observation.emissivity,
    observation.projection,
    observation.streaming,
    reading.virtual_files,
    views.loaded_views,
    views.sharp_fronts,
    views.fit,
    views.cluster,
    views.structure,
    interferometer.meerkat,
    ranks.ranks_against_threads,
    ranks.memory_of_ranks,
    ranks.traffic,
]


def absolute(text: str) -> Path:
    return Path(text).resolve(strict=True)


def main() -> None:
    parts, root = {part.__name__: part for part in PARTS}, Path(__file__).resolve().parents[1]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--binary", type=absolute, default=root / "target/release/radiorelic")
    parser.add_argument("--swift", type=absolute, help="SWIFT's binary, built with the Wendland C2 kernel")
    parser.add_argument("--swift-parameters", type=absolute, help="its parameter file, which reads ./ic.hdf5")
    parser.add_argument("--merger", type=absolute, help="initial conditions with 80,000 particles [default: our own]")
    parser.add_argument("--sausage", type=absolute, help="a finished run of `sausage` to observe [default: a new one]")
    options = parser.parse_args()
    print("| Work | radiorelic | Against | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = simulation.Bench(
            options.binary, Path(folder), options.swift, options.swift_parameters, options.merger, options.sausage
        )
        for name in options.only:
            parts[name](bench)


if __name__ == "__main__":
    main()
