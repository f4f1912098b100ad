"""The `jaxnav-sysid` command. Each of its commands calls one public function of `sysid`."""

from jaxnav.cli import create_application, prepare_process
from sysid.cli._design import design
from sysid.cli._export import export
from sysid.cli._fit import fit
from sysid.cli._guess import guess
from sysid.cli._uncertainty import uncertainty
from sysid.cli._validate import validate

__all__ = ["main"]

_app = create_application("Identify aircraft models, and how uncertain they are.")
_app.command()(guess)
_app.command()(fit)
_app.command()(validate)
_app.command()(export)
_app.command()(design)
_app.command()(uncertainty)


def main() -> None:
    """Run the `jaxnav-sysid` command with the arguments in `sys.argv`, and exit."""
    prepare_process()
    _app(prog_name="jaxnav-sysid")
