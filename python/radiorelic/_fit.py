"""`fit`, and its result."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from . import _native
from ._keyword_types import FitKeywords
from ._keywords import FIT_KEYS, described, key_values
from ._observed import Observed, as_files
from ._quantities import plain_entries
from ._results import Comparison
from ._work import Path, path_of, perform


class Fit(Comparison):
    """The best model beside the data. In a notebook it shows its summary and its figures.

    Attributes
    ----------
    summary : dict
        The `fit` of `summary.json`, with the `warnings`. Each parameter has its `value`, `low` and `high`.
    pipeline : str
        The text of a pipeline that gives the best model.
    maps : mapping
        `model` and `residual` on the first image's grid; then `model_image2`, and so on. A cluster has them only if
        its best merger has been simulated.
    tables, figures : mapping
        Each under its file's stem. The table `samples` is drawn from the posterior.
    """

    def __init__(self, native: _native.Comparison) -> None:
        super().__init__(native)
        self.pipeline: str = self.summary.pop("pipeline")


def fit(
    runs: Path | Sequence[Path] | Mapping[str, Any],
    images: Observed | Sequence[Observed] | None = None,
    *,
    output: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    quiet: bool = False,
    **keywords: Unpack[FitKeywords],
) -> Fit:
    """Find a real cluster's merger, or else the run, the time, the view and the field that are most like some images.

    Parameters
    ----------
    runs
        A cluster's file, or a dictionary of its keys. That holds all the data, so the fit's keywords are refused.
        Or the folder of a run with a snapshot every 0.1 Gyr, a folder of such runs, or a list of either.
    images
        For runs: a FITS image, as a file or as Astropy's object, or a list of them.
    output, force, threads, quiet
        As for `observe`.
    """
    keys = key_values(keywords, FIT_KEYS)
    is_cluster = images is None and not isinstance(runs, list | tuple) and keywords.get("cluster") is None
    if is_cluster and keys:
        raise TypeError(f"`{keys[0][0]}` is for a fit to runs and images; a cluster's file holds all of its own data")
    if is_cluster:

        def of_cluster(work: _native.Work) -> _native.Comparison:
            if isinstance(runs, Mapping):
                return work.fit_cluster_table(plain_entries(runs))
            return work.fit_cluster_file(path_of("runs", runs))

        return Fit(perform(of_cluster, output=output, force=force, threads=threads, quiet=quiet))
    folders = [path_of("runs", run) for run in (runs if isinstance(runs, list | tuple) else [runs])]
    with as_files([] if images is None else images, "images") as (paths, names):

        def task(work: _native.Work) -> _native.Comparison:
            return work.fit(folders, paths, keys)

        return Fit(perform(task, output=output, force=force, threads=threads, quiet=quiet, names=names))


fit.__doc__ = f"{inspect.cleandoc(fit.__doc__ or '')}\n\n{described(FIT_KEYS)}"
