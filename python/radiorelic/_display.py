"""What a notebook or a terminal shows: pictures, summaries and progress."""

import base64
import html
import os
import shutil
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# Work that ends sooner shows no progress.
QUIET_SECONDS = 0.5


@dataclass(frozen=True)
class Figure:
    """A picture that draws itself in a notebook. `png` holds its bytes, and `svg` the text of its vector form."""

    name: str
    png: bytes = field(repr=False)
    svg: str = field(default="", repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a PNG or an SVG file, as the end of `path` says."""
        contents = {".png": self.png, ".svg": self.svg.encode()}.get(Path(path).suffix.lower())
        if not contents:
            raise ValueError(
                f"`path` is {os.fspath(path)!r}, but the picture is a PNG or an SVG; end it in .png or .svg"
            )
        Path(path).write_bytes(contents)

    def _repr_png_(self) -> bytes:
        return self.png


def page(text: str, figures: Iterable[Figure]) -> str:
    """Some text above some pictures, as HTML."""
    images = "".join(
        f'<img alt="{html.escape(figure.name)}" style="max-height:340px;max-width:100%"'
        f' src="data:image/png;base64,{base64.b64encode(figure.png).decode()}">'
        for figure in figures
    )
    return f'<pre>{html.escape(text)}</pre><div style="display:flex;flex-wrap:wrap;gap:8px">{images}</div>'


def is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class ProgressBar:
    """One line that is drawn over again: in a notebook's cell, or on a terminal. A log file gets none."""

    def __init__(self, is_hidden: bool) -> None:
        self._shown_from = float("inf") if is_hidden else time.monotonic() + QUIET_SECONDS
        self._cell: Any = None
        self._line = ""

    def show(self, task: str, share: float | None) -> None:
        if time.monotonic() < self._shown_from or not task:
            return
        if is_in_notebook():
            value = "" if share is None else f' value="{share:.3f}"'
            self._display(f"<progress{value}></progress> {html.escape(task)}", task)
        elif sys.stderr is not None and sys.stderr.isatty():
            line = task if share is None else f"{share:4.0%}  {task}"
            self._print(line[: shutil.get_terminal_size().columns - 1])

    def clear(self) -> None:
        if self._cell is not None:
            self._display("", "")
        if self._line:
            self._print("")

    def _display(self, markup: str, text: str) -> None:
        from IPython.display import display

        content = {"text/html": markup, "text/plain": text}
        if self._cell is None:
            self._cell = display(content, raw=True, display_id=True)
        else:
            self._cell.update(content, raw=True)

    def _print(self, line: str) -> None:
        print(line.ljust(len(self._line)), end="\r", file=sys.stderr, flush=True)
        self._line = line
