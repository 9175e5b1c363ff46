"""Reading a snapshot through SWIFT's virtual file, against reading its pieces."""

from pathlib import Path

import h5py
import numpy as np
from measure import report, timed
from simulation import Bench

# SWIFT compresses so many rows together.
CHUNK_ROWS = 2**20
UNITS = {
    "Unit length in cgs (U_L)": 3.085678e24,
    "Unit mass in cgs (U_M)": 1.989e43,
    "Unit time in cgs (U_t)": 3.085678e19,
}


def write_swift(folder: Path, pieces: int, rows: int) -> None:
    """Even gas in a box of 1 Mpc, as `swift.0.hdf5` and so on, and as the virtual `swift.hdf5`."""
    random = np.random.default_rng(1)
    layouts: dict[str, h5py.VirtualLayout] = {}

    def describe(file: h5py.File, count: int, files: int) -> None:
        header = {"NumPart_ThisFile": [count], "NumFilesPerSnapshot": files, "BoxSize": 1.0, "Virtual": int(files == 1)}
        file.create_group("Header").attrs.update(header)
        file.create_group("Units").attrs.update(UNITS)

    for piece in range(pieces):
        columns = {"Coordinates": random.random((rows, 3))}
        for name, size in {"Masses": 1, "Densities": 1e6, "InternalEnergies": 1e6, "SmoothingLengths": 3e-3}.items():
            columns[name] = (size * (1 + random.random(rows))).astype("f4").astype("f8")
        with h5py.File(folder / f"swift.{piece}.hdf5", "w") as file:
            describe(file, rows, pieces)
            for name, values in columns.items():
                stored = values if name == "Coordinates" else values.astype("f4")
                chunks = (min(rows, CHUNK_ROWS), *values.shape[1:])
                dataset = file.create_dataset(
                    f"PartType0/{name}", data=stored, chunks=chunks, compression=4, shuffle=True
                )
                layout = layouts.setdefault(name, h5py.VirtualLayout((pieces * rows, *values.shape[1:]), stored.dtype))
                source = h5py.VirtualSource(f"swift.{piece}.hdf5", dataset.name, values.shape)
                layout[piece * rows : (piece + 1) * rows] = source
    with h5py.File(folder / "swift.hdf5", "w") as file:
        describe(file, pieces * rows, 1)
        for name, layout in layouts.items():
            file.create_virtual_dataset(f"PartType0/{name}", layout)


def virtual_files(bench: Bench) -> None:
    view = ["--frequencies=none", "--maps=temperature", "--pixels=256", "--width=1Mpc", "--center=0.5Mpc,0.5Mpc,0.5Mpc"]
    for pieces, rows in [(2, 1_200_000), (200, 5_000)]:
        write_swift(bench.folder, pieces, rows)
        commands = [
            [str(bench.binary), "observe", name, "-o", "mock", "--force", "--threads=1", *view]
            for name in ["swift.hdf5", "swift.0.hdf5"]
        ]
        virtual, apart = np.min([[timed(command, bench.folder).cpu for command in commands] for _ in range(2)], axis=0)
        work = f"Mapping {pieces * rows:,} particles through SWIFT's virtual file of {pieces} pieces"
        report(work, f"{virtual:.2f} CPU s", f"from the pieces {apart:.2f} CPU s", apart / virtual)
