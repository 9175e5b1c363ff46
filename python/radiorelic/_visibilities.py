"""A mock's visibilities, as pyuvdata has them."""

import os
import tempfile
from typing import Any

from . import _native


def uvdata_of(mock: _native.Mock, name: str) -> Any:
    """By way of the file that the command would write, so that pyuvdata applies its own conventions."""
    try:
        from pyuvdata import UVData
    except ImportError as error:
        raise ImportError("a mock's visibilities need pyuvdata; install it with `pip install pyuvdata`") from error
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, f"{name}.uvfits")
        mock.write_visibilities(name, path)
        return UVData.from_file(path)
