"""Gas in physical cgs, and the ways in which other codes would store it."""

from dataclasses import dataclass, field, replace

import h5py
import numpy as np
from support import BOLTZMANN, ELECTRON, KPC, LIGHT, MSUN, PROTON

L, M, V = KPC, 1e10 * MSUN, 1e5
P = M * V**2 / L**3
GRID = {"p_min": 1.0, "p_max": 1e8}
BINS = 32


@dataclass
class Cloud:
    position: np.ndarray
    mass: float = 1e42
    density: float = 1e-27
    support: float = 50 * KPC
    energy: float = 1e16
    velocity: tuple = (0, 0, 0)
    magnetic: tuple = (3e-6, 0, 0)
    mach: float = 0.0
    dissipation: float = 0.0
    # dn/dp = electrons p^-s per cm3.
    electrons: float = 1e-8
    s: float = 2.4
    box: float = 4000 * KPC
    ids: np.ndarray = field(default=None)

    def __post_init__(self):
        self.position = np.array(self.position, float).reshape(-1, 3)
        self.count = len(self.position)
        self.ids = np.arange(1, self.count + 1) if self.ids is None else self.ids
        for name in ["mass", "density", "support", "energy", "mach", "dissipation", "electrons"]:
            setattr(self, name, np.broadcast_to(getattr(self, name), self.count).astype(float))
        for name in ["velocity", "magnetic"]:
            setattr(self, name, np.broadcast_to(getattr(self, name), (self.count, 3)).astype(float))


def lattice(*counts):
    return np.stack(np.meshgrid(*[np.arange(n) + 0.5 for n in counts], indexing="ij"), -1).reshape(-1, 3)


def shocked_cloud():
    """A Mach 3 shock, two spacings wide, across the middle of a jittered block."""
    spacing = 40 * KPC
    points = lattice(36, 8, 8) + np.random.default_rng(1).uniform(-0.05, 0.05, (36 * 64, 3))
    behind = 0.5 * (1 - np.tanh((points[:, 0] - 24) / 1.5))
    compression = 1 / (1 - behind * 2 / 3)
    points[:, 0] = np.cumsum(1 / compression) / 64
    upstream = 1.5 * BOLTZMANN * 3e7 / (0.6 * PROTON)
    speed = 3 * np.sqrt(10 / 9 * upstream)
    return Cloud(
        points * spacing + 1000 * KPC,
        mass=2e-28 * spacing**3,
        density=2e-28 * compression,
        support=2.4 * spacing / np.cbrt(compression),
        energy=upstream * (1 + behind * 8 / 3),
        velocity=np.outer(behind * speed * 2 / 3, [1, 0, 0]),
        magnetic=(1e-6, 2e-6, 0),
        mach=np.where(abs(behind - 0.5) < 0.3, 3, 0),
        dissipation=np.where(abs(behind - 0.5) < 0.3, 1e40, 0),
    )


def hubble_rate(a, h=0.7):
    return 100 * h * V / (1000 * KPC) * np.sqrt(0.3 / a**3 + 0.7)


def comoving(cloud, a, rate=None):
    """The same gas with its peculiar velocities, which a cosmological file stores."""
    flow = (rate or hubble_rate(a)) * (cloud.position - cloud.position.mean(axis=0))
    return replace(cloud, velocity=cloud.velocity - flow)


def gadget_values(cloud, a, h):
    return {
        "Coordinates": cloud.position / (L * a / h),
        "Velocities": cloud.velocity / (V * a**0.5),
        "ParticleIDs": cloud.ids.astype("u8"),
        "Masses": cloud.mass / (M / h),
        "InternalEnergy": cloud.energy / V**2,
        "Density": cloud.density / (M * h**2 / (L * a) ** 3),
        "SmoothingLength": cloud.support / (L * a / h),
    }


def spectrum_blocks(cloud, a, h):
    low, high = GRID.values()
    edges = np.geomspace(low, high, BINS + 1)[:-1]
    with np.errstate(divide="ignore"):
        norms = np.log10(np.outer(cloud.electrons, edges ** (-cloud.s - 2)) / (4 * np.pi * P / (ELECTRON * LIGHT)))
    energy = cloud.electrons * ELECTRON * LIGHT**2 * (low ** (2 - cloud.s) - high ** (2 - cloud.s)) / (cloud.s - 2)
    return {
        "CReN": norms,
        "CReS": np.full_like(norms, cloud.s + 2),
        "CReC": np.full(cloud.count, high),
        "CReP": energy / 3 / (P * h**2 / a**4),
    }


def write_records(path, header_bytes, fields, blocks, version, order):
    """A binary file. Each of the header's `fields` is an offset, a type and its values."""
    header = np.zeros(header_bytes, "u1")
    for offset, kind, values in fields:
        data = np.array(values, order + kind).view("u1")
        header[offset : offset + len(data)] = data

    def length(value):
        return np.array(value, order + "u4").tobytes()

    with open(path, "wb") as file:
        for name, values in ({"HEAD": header} | blocks).items():
            if version == 2:
                file.write(length(8) + name.ljust(4).encode() + length(values.nbytes + 8) + length(8))
            file.write(length(values.nbytes) + values.tobytes() + length(values.nbytes))
    return path


def write_binary(path, cloud, a=None, h=0.7, *, version=2, order="<", real="f4", ids="u4", pieces=1, **options):
    """Without `a` the file is not cosmological.

    Options: spectra, mass_table, leave_out, velocity_type; more_blocks, by name; gadget4_types, for its header.
    """
    cosmology = (0.3, 0.7, h) if a else (0, 0, 0)
    time, a, h = (a, a, h) if a else (0, 1, 1)
    blocks = dict(
        zip(["POS", "VEL", "ID", "MASS", "U", "RHO", "HSML"], gadget_values(cloud, a, h).values(), strict=True)
    )
    if version == 2:
        blocks |= {"BFLD": cloud.magnetic} | (spectrum_blocks(cloud, a, h) if options.get("spectra") else {})
    blocks |= options.get("more_blocks", {})
    table_mass = blocks.pop("MASS")[0] if options.get("mass_table") else 0
    for index, rows in enumerate(np.array_split(np.arange(cloud.count), pieces)):
        header_bytes = 256
        fields = [
            (0, "i4", [len(rows)]),
            (24, "f8", [table_mass]),
            (72, "f8", [time, 1 / a - 1]),
            (96, "u4", [cloud.count]),
            (124, "i4", [pieces]),
            (128, "f8", [cloud.box / (L * a / h), *cosmology]),
        ]
        if types := options.get("gadget4_types"):
            header_bytes = 24 * types + 48
            fields = [
                (0, "i8", [len(rows)]),
                (8 * types, "i8", [cloud.count]),
                (16 * types, "f8", [table_mass]),
                (24 * types, "f8", [time, 1 / a - 1, cloud.box / (L * a / h)]),
                (24 * types + 24, "i4", [pieces]),
            ]
        records = {}
        for name, values in blocks.items():
            if name not in options.get("leave_out", []):
                kind = {"ID": ids, "VEL": options.get("velocity_type", real)}.get(name, real)
                records[name] = values[rows].astype(order + kind)
        write_records(f"{path}.{index}" if pieces > 1 else path, header_bytes, fields, records, version, order)
    return path


def write_hdf5(path, cloud, code, a=1.0, h=0.7):
    values, attributes = gadget_values(cloud, a, h), {}
    header = {"NumPart_ThisFile": [cloud.count, 0], "NumPart_Total": [cloud.count, 0], "MassTable": [0.0, 0.0]}
    header |= {"Time": a, "Redshift": 1 / a - 1, "NumFilesPerSnapshot": 1, "BoxSize": cloud.box / (L * a / h)}
    cosmology = {"Omega0": 0.3, "OmegaLambda": 0.7, "HubbleParam": h}
    units = {"UnitLength_in_cm": L, "UnitMass_in_g": M, "UnitVelocity_in_cm_per_s": V}
    scalings = {
        "Coordinates": (L, 1, -1),
        "Velocities": (V, 0.5, 0),
        "Masses": (M, 0, -1),
        "InternalEnergy": (V**2, 0, 0),
        "Density": (M / L**3, -3, 2),
        "SmoothingLength": (L, 1, -1),
    }

    def describe(*names):
        return {key: dict(zip(names, scaling, strict=True)) for key, scaling in scalings.items()}

    groups = {"Header": header | cosmology}
    if code in ("arepo", "tng"):
        del values["SmoothingLength"]
        values["MagneticField"] = cloud.magnetic / (P**0.5 * h / a**2)
        values |= {"Machnumber": cloud.mach, "EnergyDissipation": cloud.dissipation / (M * V**3 / (L * a))}
        if code == "tng":
            groups["Header"] |= units
            scalings |= {"MagneticField": (P**0.5, -2, 1), "Machnumber": (0, 0, 0)}
            attributes = describe("to_cgs", "a_scaling", "h_scaling")
        else:
            groups["Parameters"] = units
    elif code == "gadget4":
        header["MassTable"] = [values.pop("Masses")[0], 0.0]
        groups = {"Header": header, "Parameters": units | cosmology | {"ComovingIntegrationOn": 1}}
    elif code == "gizmo":
        values["MagneticField"] = cloud.magnetic
        groups["Header"] |= {"UnitLength_In_CGS": L / h, "UnitMass_In_CGS": M / h, "UnitVelocity_In_CGS": V}
    elif code == "eagle":
        attributes = describe("CGSConversionFactor", "aexp-scale-exponent", "h-scale-exponent")
        for old, new in [("Masses", "Mass"), ("Velocities", "Velocity")]:
            values[new], attributes[new] = values.pop(old), attributes[old]
    elif code == "swift":
        mpc, kernel_gamma = 1000 * KPC, 1.936492
        stored = {
            "Coordinates": (cloud.position, mpc, 1),
            "Velocities": (cloud.velocity, V, 0),
            "Masses": (cloud.mass, M, 0),
            "InternalEnergies": (cloud.energy, V**2, -2),
            "Densities": (cloud.density, M / mpc**3, -3),
            "SmoothingLengths": (cloud.support / kernel_gamma, mpc, 1),
            "MagneticFluxDensities": (cloud.magnetic / 10, 1e-7, -2),
        }
        values = {"ParticleIDs": values["ParticleIDs"]}
        for name, (physical, unit, power) in stored.items():
            values[name] = physical / (unit * a**power)
            factor = "Conversion factor to CGS (not including cosmological corrections)"
            attributes[name] = {factor: [unit], "a-scale exponent": [power], "h-scale exponent": [0.0]}
        names = ["Unit length in cgs (U_L)", "Unit mass in cgs (U_M)", "Unit time in cgs (U_t)"]
        groups = {
            "Header": header | {"Time": 0.005, "Scale-factor": [a], "BoxSize": [cloud.box / (mpc * a)] * 3},
            "Units": dict(zip(names, [[mpc], [M], [mpc / V]], strict=True)),
            "Cosmology": {"Cosmological run": [1], "h": [h], "Omega_m": [0.3]},
            "HydroScheme": {"Kernel gamma": [kernel_gamma], "Kernel function": np.bytes_("Wendland C2")},
        }
    with h5py.File(path, "w") as file:
        for name, settings in groups.items():
            file.create_group(name).attrs.update(settings)
        for name, data in values.items():
            file.create_dataset(f"PartType0/{name}", data=data).attrs.update(attributes.get(name, {}))
    return path


def write_virtual(path, whole, cuts, **storage):
    """Cuts the snapshot `whole` at these rows into pieces beside `path`, and joins them there as SWIFT does."""
    with h5py.File(whole) as source, h5py.File(path, "w") as virtual:
        count = len(source["PartType0/Coordinates"])
        spans = list(zip([0, *cuts], [*cuts, count], strict=True))
        layouts = {name: h5py.VirtualLayout(data.shape, data.dtype) for name, data in source["PartType0"].items()}
        groups = [name for name in source if name != "PartType0"]
        for index, (start, end) in enumerate(spans):
            with h5py.File(name := path.with_suffix(f".{index}.hdf5"), "w") as piece:
                for group in groups:
                    source.copy(group, piece)
                piece["Header"].attrs.update(NumFilesPerSnapshot=len(spans), NumPart_ThisFile=[end - start, 0])
                for key, data in source["PartType0"].items():
                    part = piece.create_dataset(data.name, data=data[start:end], **storage)
                    part.attrs.update(data.attrs)
                    layouts[key][start:end] = h5py.VirtualSource(name.name, data.name, part.shape)
        for group in groups:
            source.copy(group, virtual)
        virtual["Header"].attrs["Virtual"] = 1
        for key, data in source["PartType0"].items():
            virtual.create_virtual_dataset(data.name, layouts[key]).attrs.update(data.attrs)
    return path
