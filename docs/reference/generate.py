"""Writes what follows from the declared keys and from Python's docstrings. `make reference` runs it.

That is the tables of keys in this folder's pages, the page `python.md`, and the types of Python's keywords. With
`--check` it writes nothing, and fails if any of them is out of date.
"""

import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import radiorelic
from radiorelic._keywords import TABLES
from radiorelic._native import Key

HERE = Path(__file__).resolve().parent
# `<!-- keys: A -->` stands for the table A, and `<!-- keys: A less B -->` for those of its keys that B lacks.
KEY_BLOCK = re.compile(r"(<!-- keys: (\w+)(?: less (\w+))? -->\n).*?(<!-- end -->)", re.DOTALL)

TYPES_HEAD = '''"""The types of the keywords. `make reference` writes this file from the declared keys."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypedDict

from astropy.units import Quantity
from numpy.typing import ArrayLike

Number: TypeAlias = float | Quantity | str
Value: TypeAlias = Quantity | str
Values: TypeAlias = Quantity | ArrayLike | Sequence[Quantity | str | float]
Listing: TypeAlias = Sequence[str | int]
Switch: TypeAlias = bool | str
File: TypeAlias = str | os.PathLike[str]
Files: TypeAlias = File | Sequence[File]
Tables: TypeAlias = Sequence[Mapping[str, object]]
'''
TYPE_OF_FORM = {"text": "str", "path": "File", "listing": "Listing", "list": "Values", "repeated": "Files"}
TYPE_OF_FORM |= {"table": "Tables"}
TYPE_OF_KIND = {"yes or no": "Switch", "word": "str", "name": "str"}
TYPE_OF_KIND |= dict.fromkeys(["number", "count", "degrees", "number or word"], "Number")


def keys_of(table: str, less: str | None = None) -> list[Key]:
    return [key for name, key in TABLES[table].items() if not less or name not in TABLES[less]]


def takes(key: Key) -> str:
    kind = ", ".join(f"`{word}`" for word in key.words) or key.kind
    bounds = f", from {key.range[0]} to {key.range[1]}" if key.range else ""
    return f"{'list: ' if key.form == 'list' else ''}{kind}{bounds}"


def key_tables(keys: list[Key]) -> str:
    """One table for each heading of the help."""
    tables = []
    for heading, group in groupby(keys, lambda key: key.heading):
        rows = [
            f"| `{key.name}` | {takes(key)} | {'required' if key.is_required else key.default} | {key.help} |"
            for key in group
        ]
        tables.append("\n".join([f"| {heading or 'Key'} | Takes | Default | Meaning |", "|---|---|---|---|", *rows]))
    return "\n\n".join(tables) + "\n"


def typed_dict(name: str, base: str, summary: str, keys: Iterable[Key]) -> str:
    fields = [
        f"    {key.name}: {TYPE_OF_FORM.get(key.form) or TYPE_OF_KIND.get(key.kind, 'Value')} | None" for key in keys
    ]
    return "\n".join(["", "", f"class {name}({base}, total=False):", f'    """{summary}"""', "", *fields, ""])


def keyword_types() -> str:
    # The functions declare `time` themselves, because it decides what they return.
    observing = [key for key in keys_of("observation") if key.name != "time"]
    return TYPES_HEAD + "".join(
        [
            typed_dict("Assumptions", "TypedDict", "How a snapshot is read.", keys_of("assumptions")),
            typed_dict("Keywords", "Assumptions", "How it is observed.", observing),
            typed_dict("CompareKeywords", "TypedDict", "How a mock is compared with real data.", keys_of("compare")),
            typed_dict("FitKeywords", "TypedDict", "How runs are fitted to images.", keys_of("fit")),
        ]
    )


def markdown(docstring: str) -> str:
    """Of a docstring in NumPy's style. The keywords that it lists last have pages of their own."""
    text, *sections = re.split(r"\n\n([A-Z][\w ]+)\n-{3,}\n", docstring.replace("``", "`"))
    parts = [re.sub(r"(?m)(^>>>.*\n?)+", lambda lines: f"```pycon\n{lines[0].strip()}\n```\n", text).strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Other Parameters":
            continue
        entries = re.findall(r"(?m)^(\S.*)\n?((?: +.*\n?)*)", body)
        items = [f"- `{name}`" + (f": {' '.join(meaning.split())}" if meaning else "") for name, meaning in entries]
        parts += [f"{title}:", "\n".join(items)]
    return "\n\n".join(parts)


def call(name: str, function: Any) -> str:
    """Its name with its parameters, less their types."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name not in ("self", "cls")]
    return f"`{name}{inspect.Signature(bare)}`"


def members(name: str, kind: type) -> Iterator[str]:
    for member, value in vars(kind).items():
        is_property = isinstance(value, property | cached_property)
        if member.startswith("_") or not (is_property or inspect.isroutine(value)):
            continue
        title = f"`{name}.{member}`" if is_property else call(f"{name}.{member}", getattr(kind, member))
        yield f"### {title}\n\n{markdown(inspect.getdoc(getattr(kind, member)) or '')}".strip()


def python_page() -> str:
    parts = [
        "# The Python package",
        "<!-- `make reference` writes this page from the docstrings. -->",
        "[The guide](../guide/python.md) shows how to use it. The keywords of `observe`, `load` and `info` are the\n"
        "keys of [an observation](pipelines.md#observation) and [the assumptions](commands.md#observe-and-info) about\n"
        "a snapshot. Those of `compare` and `fit` are [their flags](commands.md).",
    ]
    for name in sorted(radiorelic.__all__, key=lambda name: (name[0].isupper(), name)):
        item = getattr(radiorelic, name)
        parts += [f"## {name}", *([] if inspect.isclass(item) else [call(name, item)])]
        parts += [markdown(inspect.getdoc(item) or ""), *(members(name, item) if inspect.isclass(item) else [])]
    return "\n\n".join(parts) + "\n"


def with_keys(page: Path) -> str:
    return KEY_BLOCK.sub(lambda block: block[1] + key_tables(keys_of(block[2], block[3])) + block[4], page.read_text())


def main() -> None:
    texts = {page: with_keys(page) for page in [HERE / "pipelines.md", HERE / "commands.md", HERE / "clusters.md"]}
    listed = {block[2] for text in texts.values() for block in KEY_BLOCK.finditer(text)}
    if unlisted := set(TABLES) - listed - {"observe"}:
        sys.exit(f"no page has a place for the keys of {', '.join(sorted(unlisted))}")
    texts[HERE / "python.md"] = python_page()
    texts[HERE.parents[1] / "python/radiorelic/_keyword_types.py"] = keyword_types()
    stale = [path for path, text in texts.items() if not path.exists() or path.read_text() != text]
    if stale and "--check" in sys.argv:
        sys.exit(f"out of date: {', '.join(path.name for path in stale)}; run `make reference`")
    for path in stale:
        path.write_text(texts[path])


if __name__ == "__main__":
    main()
