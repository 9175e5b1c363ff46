"""The keywords of `observe`, `load`, `info` and `compare`, which are the flags of the command."""

import difflib
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from . import _native
from ._quantities import Plain, plain_entries

TABLES = {table: {key.name: key for key in keys} for table, keys in _native.key_tables()}
KEYS, ASSUMPTIONS, COMPARE_KEYS, FIT_KEYS = (TABLES[table] for table in ["observe", "assumptions", "compare", "fit"])


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(str(name), list(known), 1)
    return f"`{name}` is not a known {kind}; " + (
        f"did you mean `{nearest[0]}`?" if nearest else f"there are {', '.join(known)}"
    )


def key_values(keywords: Mapping[str, Any], known: Mapping[str, _native.Key]) -> list[tuple[str, Plain]]:
    """A keyword that is `None` stays at its default."""
    for name in keywords:
        if name not in known:
            raise TypeError(unknown("keyword", name, known))
    return plain_entries(keywords)


def described(keys: Mapping[str, _native.Key]) -> str:
    """The end of a docstring."""
    lines = ["Other Parameters", "----------------"]
    for name, key in keys.items():
        lines += [name, *textwrap.wrap(key.description, 100, initial_indent="    ", subsequent_indent="    ")]
    return "\n".join(lines)
