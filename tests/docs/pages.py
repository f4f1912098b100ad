"""The manual's pages, and the examples in them."""

from manual._pages import DOCS, ROOT, TUTORIALS, find_blocks, list_pages

PAGES = list_pages()
# A reader follows these from top to bottom. On other pages, each Python example stands alone.
FOLLOWED = [page for page in PAGES if page.parent in (ROOT, TUTORIALS)]


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page):
    return find_blocks((DOCS / page).read_text(encoding="utf-8"))


def examples(page, language):
    return [block.code for block in blocks(page) if block.language == language]
