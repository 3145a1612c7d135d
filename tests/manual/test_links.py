import re

import pytest

from tests.manual.pages import PAGES, ROOT, tokens


def targets(page):
    found = (token.attrGet("href") or token.attrGet("src") for token in tokens(page))
    return [target for target in found if target and not target.startswith("https://")]


def anchors(page):
    """As GitHub makes them from the headings."""
    parsed = tokens(page)
    headings = (parsed[at + 1].content for at, token in enumerate(parsed) if token.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_picture_leads_somewhere(page):
    for target in targets(page):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), target


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(targets(PAGES[0]))
    shown = {(page.parent / target).resolve() for page in PAGES for target in targets(page)}
    assert set((ROOT / "docs" / "images").glob("*.png")) <= shown
