"""`fit`, and its result."""

import inspect
from collections.abc import Sequence
from typing import Unpack

from . import _native
from ._keyword_types import FitKeywords
from ._keywords import FIT_KEYS, described, key_values
from ._observed import Observed, as_files
from ._results import Comparison
from ._work import Path, path_of, perform


class Fit(Comparison):
    """The best model of some runs beside the data. In a notebook it shows its summary and its figures.

    Attributes
    ----------
    summary : dict
        The `fit` of `summary.json`, with the `warnings`. Each parameter has its `value`, `low` and `high`.
    pipeline : str
        The text of a pipeline that gives the best model.
    maps : mapping
        `model` and `residual` on the first image's grid; then `model_image2`, and so on.
    tables, figures : mapping
        Each under its file's stem. The table `samples` is drawn from the posterior.
    """

    def __init__(self, native: _native.Comparison) -> None:
        super().__init__(native)
        self.pipeline: str = self.summary.pop("pipeline")


def fit(
    runs: Path | Sequence[Path],
    images: Observed | Sequence[Observed],
    *,
    output: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    **keywords: Unpack[FitKeywords],
) -> Fit:
    """Find the run, the time, the view and the field that are most like images of a relic.

    Parameters
    ----------
    runs
        The folder of a run with a snapshot every 0.1 Gyr, a folder of such runs, or a list of either.
    images
        A FITS image, as a file or as Astropy's object, or a list of them.
    output, force, threads, quiet
        As for `observe`.
    """
    folders = [path_of("runs", run) for run in (runs if isinstance(runs, list | tuple) else [runs])]
    keys = key_values(keywords, FIT_KEYS)
    with as_files(images, "images") as (paths, names):

        def task(work: _native.Work) -> _native.Comparison:
            return work.fit(folders, paths, keys)

        return Fit(perform(task, output=output, force=force, threads=threads, quiet=quiet, names=names))


fit.__doc__ = f"{inspect.cleandoc(fit.__doc__ or '')}\n\n{described(FIT_KEYS)}"
