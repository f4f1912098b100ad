"""Reading and writing users' files safely.

This package decodes text, checks TOML against schemas, writes atomically and claims outputs.
It knows no format of a log.
"""

from typing import TYPE_CHECKING

from jaxnav._lazy import load_on_first_use

if TYPE_CHECKING:
    from jaxnav.files._content import read_text, write_bytes, write_text
    from jaxnav.files._outputs import claim_outputs
    from jaxnav.files._schema import validate

__all__ = ["claim_outputs", "read_text", "validate", "write_bytes", "write_text"]

__getattr__ = load_on_first_use(__name__)
