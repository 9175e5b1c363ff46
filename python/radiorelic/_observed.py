"""Astropy's tables and images pass through the same readers as their files would."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

import numpy as np
from astropy.io import fits
from astropy.table import Table

from ._work import Path, path_of

Observed: TypeAlias = Path | Table | fits.PrimaryHDU | fits.ImageHDU | fits.HDUList


def own_file(hdus: Sequence[Any]) -> str | None:
    """The file that holds just these HDUs as they are, so that a mosaic need not be copied."""
    # Astropy keeps an HDU's data among its attributes once they have been read or set.
    if not hdus or any("data" in vars(hdu) or hdu.fileinfo() is None for hdu in hdus):
        return None
    names = {hdu.fileinfo()["file"].name for hdu in hdus}
    name = names.pop()
    if names or not isinstance(name, str) or not os.path.isfile(name):
        return None
    with open(name, "rb") as file:
        # Astropy also opens archives that our reader does not.
        if file.read(6) != b"SIMPLE":
            return None
    with fits.open(name) as stored:
        return name if [hdu.header for hdu in stored] == [hdu.header for hdu in hdus] else None


def unmasked_copy(hdu: Any) -> Any:
    """Masked pixels become blank ones. Writing the HDU itself would tie it to the new file."""
    if not (hdu.is_image and hasattr(hdu.data, "mask")):
        return hdu.copy()
    values = np.asarray(getattr(hdu.data, "unmasked", hdu.data), dtype=float)
    header = hdu.header.copy()
    header.remove("BLANK", ignore_missing=True)
    kind = fits.PrimaryHDU if isinstance(hdu, fits.PrimaryHDU) else fits.ImageHDU
    return kind(np.where(hdu.data.mask, np.nan, values), header)


@contextmanager
def as_file(observed: Observed) -> Iterator[str]:
    if isinstance(observed, str | os.PathLike):
        yield path_of("observed", observed)
        return
    if not isinstance(observed, Table | fits.PrimaryHDU | fits.ImageHDU | fits.HDUList):
        raise TypeError(f"`observed` must be a path, a table or an HDU, not {type(observed).__name__}")
    hdus = [] if isinstance(observed, Table) else list(observed) if isinstance(observed, fits.HDUList) else [observed]
    if stored := own_file(hdus):
        yield stored
        return
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "observed")
        if isinstance(observed, Table):
            observed.write(path, format="ascii.ecsv")
        else:
            copies = [unmasked_copy(hdu) for hdu in hdus]
            copies[:0] = [] if copies and isinstance(copies[0], fits.PrimaryHDU) else [fits.PrimaryHDU()]
            fits.HDUList(copies).writeto(path, output_verify="ignore")
        yield path


@contextmanager
def as_files(observed: Observed | Sequence[Observed], keyword: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """The paths of one item or of several, and the names by which messages call those that are temporary."""
    # An HDUList is a list too.
    items = observed if isinstance(observed, list | tuple) and not isinstance(observed, fits.HDUList) else [observed]
    with ExitStack() as files:
        paths = [files.enter_context(as_file(item)) for item in items]
        in_memory = [path for path, item in zip(paths, items, strict=True) if not isinstance(item, str | os.PathLike)]
        yield paths, dict.fromkeys(in_memory, f"`{keyword}`")
