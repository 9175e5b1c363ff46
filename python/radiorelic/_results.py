"""What the commands return."""

import copyreg
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any, TypeVar

import numpy as np
from astropy import units as u
from astropy.io import fits
from astropy.table import QTable

from . import _native
from ._arrays import Gas, with_units
from ._display import Figure, page
from ._keywords import unknown
from ._native import InputError
from ._quantities import values_in
from ._visibilities import uvdata_of
from ._work import Path, perform, warn

Item = TypeVar("Item")

# A mock shows this many of its figures in a notebook.
SHOWN_FIGURES = 6


class Named(Mapping[str, Item]):
    """Results by name. Each is made when it is first asked for."""

    def __init__(self, kind: str, names: Iterable[str], make: Callable[[str], Item]) -> None:
        self._kind = kind
        self._names = list(names)
        self._make = cache(make)

    def __getitem__(self, name: str) -> Item:
        if name not in self._names:
            raise KeyError(unknown(self._kind, name, self._names))
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<{self._kind}s: {', '.join(self._names) or 'none'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Named, (self._kind, self._names, dict(self).__getitem__)

    def _ipython_key_completions_(self) -> list[str]:
        return self._names


def hdulist_of(map: _native.Map) -> fits.HDUList:
    header = fits.Header([fits.Card.fromstring(card) for card in map.cards])
    hdus = fits.HDUList([fits.PrimaryHDU(map.values.reshape(map.shape[::-1]), header)])
    if count := len(map.tabulated_frequencies):
        frequencies = np.reshape(map.tabulated_frequencies, (1, count, 1))
        column = fits.Column("FREQUENCY", f"{count}D", unit="Hz", dim=f"(1,{count})", array=frequencies)
        hdus.append(fits.BinTableHDU.from_columns([column], name="WCS-TAB"))
    return hdus


def hdulists_of(maps: Iterable[_native.Map]) -> Named[fits.HDUList]:
    by_name = {map.name: map for map in maps}
    return Named("map", by_name, lambda name: hdulist_of(by_name[name]))


def primary_hdus(hdulists: Mapping[str, fits.HDUList]) -> Named[fits.PrimaryHDU]:
    return Named("map", hdulists, lambda name: hdulists[name][0])


def table_of(ecsv: str) -> QTable:
    return QTable.read(ecsv, format="ascii.ecsv")


def pickled_state(result: object) -> dict[str, Any]:
    """A result's attributes, those that wait for their first use included, without the library's own object."""
    names = {name for name, member in vars(type(result)).items() if isinstance(member, cached_property)}
    return {name: getattr(result, name) for name in sorted((names | set(vars(result))) - {"_native"})}


def unpack_snapshot(state: bytes, file: bytes) -> _native.Snapshot:
    return _native.Snapshot.unpack(state, file)


# A pickle holds each of these once, however many results share it.
copyreg.pickle(_native.Snapshot, lambda native: (unpack_snapshot, native.pack()))


class Mock:
    """One observation of one snapshot. In a notebook it shows its summary and its first pictures.

    Attributes
    ----------
    summary : dict
        The headline numbers, as in `summary.json`, with the `warnings` and what was `assumed`. Keys end in their unit.
    """

    def __init__(self, native: _native.Mock, snapshots: Iterable[_native.Snapshot]) -> None:
        self._native = native
        self._snapshots = [snapshot for snapshot in snapshots if native.needs(snapshot)]
        self._recipe = native.recipe()
        self._fluxes = native.spectrum()
        self._text = native.text()
        self.summary: dict[str, Any] = json.loads(native.json())

    def __getstate__(self) -> dict[str, Any]:
        return pickled_state(self) | {"_snapshots": [each.unloaded() or each for each in self._snapshots]}

    @cached_property
    def _native(self) -> _native.Mock:
        """A pickled mock is observed again once it is written or compared."""
        return perform(lambda work: work.remake(self._recipe, self._snapshots), quiet=True)

    @cached_property
    def hdulists(self) -> Mapping[str, fits.HDUList]:
        """Each map as a whole FITS file. A cube of uneven frequencies needs that for its WCS."""
        return hdulists_of(self._native.maps())

    @cached_property
    def maps(self) -> Mapping[str, fits.PrimaryHDU]:
        """Each map under its file's stem, such as `intensity_144MHz`. Radio maps have four axes, as their files do."""
        return primary_hdus(self.hdulists)

    @cached_property
    def tables(self) -> Mapping[str, QTable]:
        """Each table under its file's stem, such as `profile` or `region_1`."""
        texts = self._native.tables()
        return Named("table", texts, lambda name: table_of(texts[name]))

    @cached_property
    def figures(self) -> Mapping[str, Figure]:
        """Each picture under its file's stem."""
        native = self._native
        return Named("figure", native.figure_names(), lambda name: Figure(name, *native.figure(name)))

    @property
    def visibilities(self) -> Mapping[str, Any]:
        """With an `array`, pyuvdata's `UVData` under each file's stem, such as `visibilities_144MHz`.

        Each look-up makes a new one. It needs the package pyuvdata.
        """
        native = self._native
        return Named("set of visibilities", native.visibility_names(), lambda name: uvdata_of(native, name))

    @property
    def spectrum(self) -> QTable:
        """The `frequency`, the `flux_density` before beam and noise, and its `uncertainty_factor` if that is known."""
        if "spectrum" not in self.tables:
            raise InputError("this mock has no spectrum, because it was made without `frequencies`")
        return self.tables["spectrum"]

    def flux_density(self, frequency: u.Quantity | str) -> u.Quantity:
        """The spectrum at any observed frequencies within it."""
        frequencies = values_in("frequency", frequency, "Hz")
        fluxes = [_native.flux_at(self._fluxes, hertz) for hertz in frequencies.flat]
        if None in fluxes:
            raise InputError("`frequency` lies outside the spectrum; observe again with it in `spectrum_frequencies`")
        return np.array(fluxes).reshape(frequencies.shape) * u.Jy

    def flux_uncertainty(self, frequency: u.Quantity | str) -> np.ndarray:
        """The factor by which the simulation's resolution may have made `flux_density` too high or too low."""
        if "uncertainty_factor" not in self.spectrum.colnames:
            raise InputError(
                "this mock has no numerical uncertainty: it is dark, or its shocks are not those of a run of this "
                "version; run the simulation again"
            )
        self.flux_density(frequency)
        known = self.spectrum[np.isfinite(self.spectrum["uncertainty_factor"])]
        wanted = np.log(values_in("frequency", frequency, "Hz"))
        return np.asarray(np.interp(wanted, np.log(known["frequency"].value), known["uncertainty_factor"]))

    def write(self, output: Path, *, force: bool = False) -> None:
        """Write the files of `radiorelic observe` into the folder `output`. `force` replaces earlier results."""
        perform(self._native.write, output=output, force=force)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return page(repr(self), [self.figures[name] for name in list(self.figures)[:SHOWN_FIGURES]])


class Info(dict[str, Any]):
    """What a snapshot holds, and what had to be assumed to read it. It prints as `radiorelic info` does."""

    def __init__(self, values: Mapping[str, Any], text: str) -> None:
        super().__init__(values)
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return page(self._text, [])


def info_of(native: _native.Snapshot) -> Info:
    values, text = native.info()
    return Info(json.loads(values), text)


class Snapshot:
    """A snapshot that is open: one that `load` holds in memory, or one of a run's. `observe` takes it."""

    def __init__(self, native: _native.Snapshot, names_in_messages: Mapping[str, str] | None = None) -> None:
        self._native = native
        self._names_in_messages = names_in_messages

    @cached_property
    def info(self) -> Info:
        """What it holds."""
        return info_of(self._native)

    def gas(self) -> Gas:
        """A copy of its gas, as arrays with units.

        It warns if the snapshot is one of our own with shocks: the arrays do not hold the state behind those.
        """
        gas = with_units(perform(self._native.gas))
        if "DownstreamDensity" in self.info["fields"] and np.any(gas["mach_numbers"]):
            warn(
                "these arrays lack the field behind each shock, so they can be several times fainter than the "
                "snapshot; for its fluxes, observe the snapshot itself"
            )
        return gas

    def __repr__(self) -> str:
        return repr(self.info)

    def _repr_html_(self) -> str:
        return self.info._repr_html_()


class Run:
    """A finished simulation and its observations. In a notebook it shows its summary and a picture of each.

    Attributes
    ----------
    summary : dict
        What `summary.json` holds.
    snapshots : list of Snapshot
        In the order of time.
    histories : dict
        For each observation's name, its mocks in the order of time: one, unless its `time` is "all".
    mocks : mapping
        For each observation's name, the last of those.
    """

    def __init__(self, native: _native.Run) -> None:
        self._native = native
        self.summary: dict[str, Any] = json.loads(native.json())
        self._text = native.text()
        snapshots = native.snapshots()
        self.snapshots = [Snapshot(snapshot) for snapshot in snapshots]
        histories: dict[str, list[Mock]] = {}
        for mock in (Mock(each, snapshots) for each in native.mocks):
            histories.setdefault(mock.summary["name"], []).append(mock)
        self.histories = histories
        self.mocks: Mapping[str, Mock] = Named("observation", histories, lambda name: histories[name][-1])

    def __getstate__(self) -> dict[str, Any]:
        return pickled_state(self)

    @cached_property
    def energy(self) -> QTable:
        """The energy ledger through time."""
        return table_of(self._native.energy())

    @cached_property
    def orbit(self) -> QTable | None:
        """A merger's cores and relics through time. `summary["orbit"]` has the time at which the cores pass."""
        orbit = self._native.orbit()
        return None if orbit is None else table_of(orbit[0])

    @cached_property
    def _figures(self) -> list[Figure]:
        orbit = self._native.orbit()
        return [*([Figure("orbit", *orbit[1])] if orbit else []), Figure("energy", *self._native.figure())]

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        firsts = [mock.figures[name] for mock in self.mocks.values() for name in list(mock.figures)[:1]]
        return page(repr(self), [*firsts, *self._figures])


class Comparison:
    """A mock beside real data. In a notebook it shows its summary and its figure.

    Attributes
    ----------
    summary : dict
        The `comparison` of `summary.json`, with the `warnings`.
    table : QTable or None
        Against a table: the `observed` and the `mock` flux at each `frequency`.
    maps : mapping
        Against an image: `mock`, on the image's grid and with its beam and noise; `model`, the same without noise;
        and `residual`. Two images add `spectral_index_observed` and `spectral_index_mock`.
    tables, figures : mapping
        Each under its file's stem, such as `regions`, `profile_observed_1` or `profiles`.
    figure : Figure
        The first of the figures: the mock beside the data.
    """

    def __init__(self, native: _native.Comparison) -> None:
        self._text = native.text
        self.summary: dict[str, Any] = json.loads(native.json)
        texts = native.tables
        self.tables: Mapping[str, QTable] = Named("table", texts, lambda name: table_of(texts[name]))
        self.table: QTable | None = self.tables.get("comparison")
        self.maps: Mapping[str, fits.PrimaryHDU] = primary_hdus(hdulists_of(native.maps()))
        forms = dict(native.figures)
        self.figures: Mapping[str, Figure] = Named("figure", forms, lambda name: Figure(name, *forms[name]))
        self.figure = self.figures[native.figures[0][0]]

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return page(self._text, self.figures.values())
