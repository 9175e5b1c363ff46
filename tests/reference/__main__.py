"""Prints all the values: `PYTHONPATH=tests python -m reference`."""

import numpy as np

from .values import NAMED, UNNAMED

for name, derive in (NAMED | UNNAMED).items():
    print(name)
    for row in np.atleast_2d(derive()):
        print("   ", ", ".join(f"{value:.7g}" for value in row))
