"""`run`, `observe`, `load`, `compare` and `info`."""

import inspect
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias, Unpack, overload

from astropy.table import Table
from astropy.units import Quantity

from . import _native
from ._arrays import NAMES_IN_MESSAGES, Gas, flattened
from ._keyword_types import Assumptions, CompareKeywords, Keywords
from ._keywords import ASSUMPTIONS, COMPARE_KEYS, KEYS, described, key_values
from ._native import InputError
from ._observed import Observed, as_files
from ._quantities import Plain, plain_entries, plain_value
from ._results import Comparison, Info, Mock, Run, Snapshot, info_of
from ._work import Path, path_of, perform, warn

Source: TypeAlias = Path | Snapshot | Run | Gas | Table


def run(
    pipeline: Path | Mapping[str, Any] = "sausage",
    *,
    set: Mapping[str, Any] | None = None,
    output: Path | None = None,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    quiet: bool = False,
) -> Run:
    """Build a set-up, simulate it, and observe it.

    Parameters
    ----------
    pipeline
        A pipeline's file, the name of a built-in one, or its tables as a dictionary.
    set
        Keys to override, such as ``{"setup.gas_particles": 2e4, "observation.north.beam": 20 * u.arcsec}``.
    output
        The folder for the files. With one, Ctrl-C leaves a checkpoint. Without one, the snapshots lie in a temporary
        folder for as long as the run, or anything made from it, is in use.
    force
        Replace earlier results in `output`.
    resume
        Go on from the checkpoint in `output`.
    threads
        Results do not depend on it. The default is all cores.
    quiet
        Show no progress. Warnings are left to Python's filters.
    """
    name = None if isinstance(pipeline, Mapping) else path_of("pipeline", pipeline)
    tables = plain_entries(pipeline) if isinstance(pipeline, Mapping) else []
    if not isinstance(set, Mapping | None):
        raise TypeError(f"`set` must be a dictionary of keys and values, not {type(set).__name__}")
    overrides = list(dotted(set or {}))
    native = perform(
        lambda work: work.run(name, tables, overrides),
        output=output,
        force=force,
        resume=resume,
        threads=threads,
        quiet=quiet,
    )
    return Run(native)


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Plain]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", plain_value(f"{prefix}{key}", value)


def opened(snapshot: Source, observation: _native.Observation) -> list[_native.Snapshot]:
    if isinstance(snapshot, Snapshot):
        return [snapshot._native]
    if isinstance(snapshot, Run):
        return [each._native for each in snapshot.snapshots]
    if isinstance(snapshot, Mapping | Table):
        return [observation.open_arrays(flattened(snapshot))]
    if isinstance(snapshot, str | os.PathLike):
        return observation.open_all(path_of("snapshot", snapshot))
    kinds = "a path, a Snapshot, a Run or a dictionary of arrays"
    raise TypeError(f"`snapshot` must be {kinds}, not {type(snapshot).__name__}")


def names_in_messages(snapshot: Source) -> Mapping[str, str] | None:
    if isinstance(snapshot, Snapshot):
        return snapshot._names_in_messages
    return NAMES_IN_MESSAGES if isinstance(snapshot, Mapping | Table) else None


@overload
def observe(  # type: ignore[overload-overlap]
    snapshot: Source,
    *,
    time: Literal["all"],
    output: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    **keywords: Unpack[Keywords],
) -> list[Mock]: ...


@overload
def observe(
    snapshot: Source,
    *,
    time: Quantity | str | None = None,
    output: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    **keywords: Unpack[Keywords],
) -> Mock: ...


def observe(
    snapshot: Source,
    *,
    time: Quantity | str | None = None,
    output: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    **keywords: Unpack[Keywords],
) -> Mock | list[Mock]:
    """Make radio maps and other maps of a snapshot, ours or another code's.

    Every flag of `radiorelic observe` is a keyword, and takes a Quantity, a number, a list, or the flag's own text.
    ``frequencies=[]`` makes no radio maps. With ``time="all"`` the result is a list, with a mock for each snapshot.

    Parameters
    ----------
    snapshot
        A file, a run's folder, a `Run`, a `Snapshot` from `load`, or a dictionary of arrays (see `Gas`).
    output
        The folder for the files. Without one, nothing is written.
    force
        Replace earlier results in `output`.
    threads
        Results do not depend on it. The default is all cores.
    quiet
        Show no progress. Warnings are left to Python's filters.
    """
    keys = key_values({"time": time, **keywords}, KEYS)

    def task(work: _native.Work) -> list[Mock]:
        observation = _native.Observation(keys)
        snapshots = opened(snapshot, observation)
        return [Mock(native, snapshots) for native in observation.mocks(snapshots, work)]

    mocks = perform(task, output=output, force=force, threads=threads, quiet=quiet, names=names_in_messages(snapshot))
    return mocks if isinstance(time, str) and time.lower() == "all" else mocks[0]


def chosen(snapshot: Source, keys: list[tuple[str, Plain]]) -> _native.Snapshot:
    observation = _native.Observation(keys)
    return observation.choose(opened(snapshot, observation))


def load(
    snapshot: Source,
    *,
    time: Quantity | str | None = None,
    threads: int | None = None,
    quiet: bool = False,
    **assumptions: Unpack[Assumptions],
) -> Snapshot:
    """Read a snapshot into memory, so that `observe` can look at it again and again without its file.

    This takes about 0.3 kB for each gas particle, and 8 bytes more for each bin of its electrons' spectrum.

    Parameters
    ----------
    snapshot
        Whatever `observe` takes.
    time
        Of a run's snapshots, the one at this time. The default is the last.
    threads, quiet
        As for `observe`.
    """
    keys = key_values({"time": time}, KEYS) + key_values(assumptions, ASSUMPTIONS)
    names = names_in_messages(snapshot)
    return Snapshot(
        perform(lambda work: chosen(snapshot, keys).load(work), threads=threads, quiet=quiet, names=names), names
    )


def info(snapshot: Source, *, time: Quantity | str | None = None, **assumptions: Unpack[Assumptions]) -> Info:
    """Say what a snapshot holds, what is assumed about it, and which emission it allows.

    Parameters
    ----------
    snapshot, time
        As for `load`.
    """
    keys = key_values({"time": time}, KEYS) + key_values(assumptions, ASSUMPTIONS)
    found = perform(lambda _: info_of(chosen(snapshot, keys)), names=names_in_messages(snapshot))
    for message in found["warnings"]:
        warn(message)
    return found


def compare(
    mock: Mock | Run | Path,
    observed: Observed | Sequence[Observed],
    *,
    output: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    **keywords: Unpack[CompareKeywords],
) -> Comparison:
    """Lay a mock beside a table of fluxes, or beside radio images.

    Against an image, the mock's snapshot is observed again with the image's grid, beam, frequency and noise. Every
    flag of `radiorelic compare` is a keyword.

    Parameters
    ----------
    mock
        A `Mock`, the folder of one, or a `Run` that has only one.
    observed
        A table or a FITS image, as a file or as Astropy's object; or "sausage_stroe2016" or "sausage_loi". A table
        has columns such as `frequency`, `flux_density` and `error`, with units. A list of images at different
        frequencies gives index maps too.
    output, force, threads, quiet
        As for `observe`.
    """
    if isinstance(mock, Run):
        if len(mock.mocks) != 1:
            raise InputError(f"`mock` is a run with {mock.mocks}; give one of its `mocks`")
        (mock,) = mock.mocks.values()
    if not isinstance(mock, Mock | str | os.PathLike):
        raise TypeError(f"`mock` must be a Mock or its folder, not {type(mock).__name__}")
    subject = mock
    keys = key_values(keywords, COMPARE_KEYS)
    with as_files(observed, "observed") as (paths, names):

        def task(work: _native.Work) -> _native.Comparison:
            if isinstance(subject, Mock):
                return work.compare_mock(subject._native, paths, keys)
            return work.compare_folder(path_of("mock", subject), paths, keys)

        return Comparison(perform(task, output=output, force=force, threads=threads, quiet=quiet, names=names))


for function, keys in [(observe, KEYS), (load, ASSUMPTIONS), (info, ASSUMPTIONS), (compare, COMPARE_KEYS)]:
    function.__doc__ = f"{inspect.getdoc(function)}\n\n{described(keys)}"
