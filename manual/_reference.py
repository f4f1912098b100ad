"""The pages of the reference that are generated, and committed so that a code host shows them."""

from jaxnav.files import write_text
from manual._commands_page import write_commands_page
from manual._files_page import write_files_page
from manual._pages import DOCS
from manual._python_page import write_python_page

GENERATED = {
    DOCS / "reference" / "commands.md": write_commands_page,
    DOCS / "reference" / "files.md": write_files_page,
    DOCS / "reference" / "python.md": write_python_page,
}


def refresh_reference() -> None:
    for page, write in GENERATED.items():
        write_text(page, write())
