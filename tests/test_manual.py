"""The links of the project's Markdown files, and its mentions of the manual's pages."""

import os
import re

import pytest
from support import ROOT

FOLDERS = ["benches", "docs", "examples", "pipelines", "python", "src", "tests"]
# The stored runs name the pages of their own time.
FILES = [
    path
    for path in [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    if path.suffix in {".md", ".rs", ".py", ".pyi", ".toml", ".ipynb"}
    and "fixtures" not in path.relative_to(ROOT).parts
]
PAGES = sorted(path for path in FILES if path.suffix == ".md")


def without_code_blocks(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", without_code_blocks(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).strip().lower().replace(" ", "-") for heading in headings}


def relative_links(page):
    links = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", without_code_blocks(page)))
    return [link for link in links if "://" not in link]


def resolves(link, page):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_their_anchors_resolve(page):
    assert [link for link in relative_links(page) if not resolves(link, page)] == []


def test_pages_that_the_source_names_exist():
    mentions = {mention for path in FILES for mention in re.findall(r"\bdocs/[\w/]+\.md(?:#[\w-]+)?", path.read_text())}
    assert mentions
    assert {mention for mention in mentions if not resolves(mention, ROOT / "README.md")} == set()


def test_the_index_lists_every_page():
    docs = ROOT / "docs"
    pages = {os.path.relpath(page, docs) for page in PAGES if page.is_relative_to(docs)}
    assert pages - {"README.md", *relative_links(docs / "README.md")} == set()
