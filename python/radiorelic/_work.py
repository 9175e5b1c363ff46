"""Long work runs on a thread of its own. The caller's thread shows its progress and warnings, and takes Ctrl-C."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from numbers import Integral
from threading import Thread
from typing import TypeAlias, TypeVar

from . import _native
from ._display import ProgressBar
from ._native import InputError, RunError

Result = TypeVar("Result")
Path: TypeAlias = str | os.PathLike[str]

POLL_SECONDS = 0.1
# A stage that cannot be stopped halfway is left to end by itself after this long, unless files are being written.
STOP_SECONDS = 2.0


class RadiorelicWarning(UserWarning):
    """Something that makes a result doubtful, or a keyword that had no effect."""


def path_of(name: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`{name}` must be a path, not {type(path).__name__}")
    return os.path.expanduser(os.fsdecode(path))


def reworded(message: str, names: Mapping[str, str]) -> str:
    """The command's flags become keywords, and each key of `names` becomes its value."""
    message = re.sub(r"^--set \S+: (?=`)", "", message).replace("with -o", "with `output`")
    # What stands in backticks, such as a command, stays as it is.
    quoted_or_flag = r"`[^`]*`|(?<![^\s(])--([a-z]+(?:-[a-z]+)*)"
    message = re.sub(quoted_or_flag, lambda found: f"`{found[1].replace('-', '_')}`" if found[1] else found[0], message)
    for old, new in names.items():
        message = re.sub(rf"(?<!\w){re.escape(old)}(?!\w)", new, message)
    return message


def warn(message: str) -> None:
    """Blames the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RadiorelicWarning, stacklevel=level)


def prepared(output: Path | None, force: bool, resume: bool, threads: int | None) -> _native.Work:
    for name, switch in {"force": force, "resume": resume}.items():
        if switch not in (True, False):
            raise TypeError(f"`{name}` must be True or False, not {switch!r}")
        if switch and output is None:
            raise InputError(f"`{name}` is about a folder of results, and so needs `output`")
    if force and resume:
        raise InputError("`force` starts anew and `resume` goes on; choose one")
    if threads is not None and not (isinstance(threads, int | Integral) and 1 <= threads <= 4096):
        raise InputError(f"`threads` is {threads!r}, but must be a whole number from 1 to 4096")
    folder = None if output is None else path_of("output", output)
    if folder == "":
        raise InputError("`output` is empty; name a folder, or leave it out")
    return _native.Work(folder, bool(force), bool(resume), threads)


def perform(
    task: Callable[[_native.Work], Result],
    *,
    output: Path | None = None,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    names: Mapping[str, str] | None = None,
) -> Result:
    """Does `task`. In its messages, each key of `names` is replaced by its value."""
    work = prepared(output, force, resume, threads)
    outcome: Future[Result] = Future()

    def do_task() -> None:
        try:
            outcome.set_result(task(work))
        except BaseException as error:
            outcome.set_exception(error)

    bar = ProgressBar(is_hidden=quiet)
    warned = 0
    Thread(target=do_task, name="radiorelic", daemon=True).start()
    try:
        while True:
            is_done = bool(wait([outcome], POLL_SECONDS).done)
            for message in work.warnings()[warned:]:
                bar.clear()
                warn(reworded(message, names or {}))
                warned += 1
            if is_done:
                break
            bar.show(*work.progress())
    except BaseException:
        work.stop()
        wait([outcome], STOP_SECONDS if output is None else None)
        raise
    finally:
        bar.clear()
    error = outcome.exception()
    if isinstance(error, InputError | RunError):
        raise type(error)(reworded(str(error), names or {})) from None
    return outcome.result()
