"""A message names only options that its own command has, unless it names the other command too."""

import ast
import re

import pytest
import typer
from typer.testing import CliRunner

from jaxnav.cli._app import app
from sysid.cli import _app as sysid_app
from tests.support import ROOT

APPS = {"jaxnav": app, "jaxnav-sysid": sysid_app}
OPTIONS = {
    name: {flag for each in command.params for flag in each.opts}
    for program in APPS.values()
    for name, command in typer.main.get_command(program).commands.items()
}
FLAG = r"(?<![\w-])--[a-z]+(?:-[a-z]+)*(?![\w-])"
OTHER_COMMAND = r"`jaxnav(?:-sysid)? (\w+)([^`]*)`"
OTHER_PROGRAM = r"(mavlogdump\.py|cdo) .*"

FLYING, READING = "montecarlo simulate budget", "inspect navigate allan fit validate"
# The commands that can show the messages of a module, or of one function in it. The longest match
# counts. Whatever is not listed is taken to be shared by all commands, so it may name no option.
SHOWN_BY = {
    "jaxnav/campaign/_identity": "montecarlo",
    "jaxnav/campaign/_store": "montecarlo",
    "jaxnav/campaign/executors/": "montecarlo",
    "jaxnav/campaign/executors/_cores": "montecarlo budget uncertainty",
    "jaxnav/campaign/recorded/": "navigate",
    "jaxnav/campaign/recorded/_calibration_bounds": "navigate fit validate",
    "jaxnav/commands/_allan": "allan",
    "jaxnav/commands/_montecarlo": "montecarlo",
    "jaxnav/commands/_run.py:check_batch": "montecarlo budget uncertainty",
    "jaxnav/commands/_scenario": FLYING,
    "jaxnav/commands/_scenario.py:choose_methods": "montecarlo simulate",
    "jaxnav/commands/_settings": "navigate",
    "jaxnav/commands/_settings.py:with_settings": FLYING,
    "jaxnav/commands/_simulate": "simulate",
    "jaxnav/commands/_slopes": "budget",
    "jaxnav/commands/variants/": "montecarlo",
    "jaxnav/commands/recorded/": "navigate",
    "jaxnav/commands/recorded/_inspect": "inspect",
    "jaxnav/flights/_date": "navigate fit validate",
    "jaxnav/flights/_log": READING,
    "jaxnav/flights/frames/_start_position": "navigate",
    "jaxnav/flights/maps/_draft": "inspect",
    "jaxnav/flights/readers/": READING,
    "jaxnav/navigators/_methods": f"{FLYING} navigate",
    # The IMU file that `allan` writes says what it is for.
    "jaxnav/report/_allan": f"{FLYING} navigate",
    "jaxnav/report/flight/": "navigate",
    "jaxnav/report/mission/": "montecarlo",
    "jaxnav/sensors/_imu_file": "navigate fit validate",
    "jaxnav/simulation/missions/_schema.py:parse_areas": "montecarlo simulate",
    "jaxnav/simulation/scenarios/_control_sources.py:read_controls": READING,
    "jaxnav/simulation/scenarios/_scenario.py:_warn_of_late_faults": FLYING,
    "sysid/commands/_design": "design",
    "sysid/commands/_fit": "fit",
    "sysid/commands/_guess": "guess",
    "sysid/data/": "fit validate",
    "sysid/design/": "design",
    "sysid/models/_loading": "fit",
    "sysid/report/_fit": "fit",
    "sysid/report/_validation": "validate",
    "sysid/uncertainty/": "uncertainty",
    "sysid/validation/": "validate",
}


def foreign_options(message, commands):
    """Those that the message names, and that one of the commands, or the one it names, lacks."""
    message = re.sub(OTHER_PROGRAM, "", message)
    parts = [(name, re.sub(OTHER_COMMAND, "", message)) for name in commands]
    parts += re.findall(OTHER_COMMAND, message)
    return {
        f"{name} has no {flag}"
        for name, text in parts
        for flag in set(re.findall(FLAG, text)) - OPTIONS[name]
    }


def texts(node, function=""):
    """Each string in the code, apart from docstrings, with the function that it stands in."""
    if isinstance(node, ast.JoinedStr):
        yield (
            function,
            "".join(x.value if isinstance(x, ast.Constant) else "X" for x in node.values),
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield function, node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        function = function or (node.name if isinstance(node, ast.FunctionDef) else "")
        for child in ast.iter_child_nodes(node):
            yield from texts(child, function)


def test_every_message_in_the_code_suits_the_commands_that_can_show_it():
    faults = set()
    for path in (*(ROOT / "jaxnav").rglob("*.py"), *(ROOT / "sysid").rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if path.parent.name == "cli" or not re.search(FLAG, source):
            continue
        for function, text in texts(ast.parse(source)):
            # A bare option is the label of a value that the user gave with it.
            if "--" in text and not re.fullmatch(FLAG, text):
                place = f"{path.relative_to(ROOT).as_posix()}:{function}"
                listed = max(filter(place.startswith, SHOWN_BY), key=len, default=None)
                commands = SHOWN_BY[listed].split() if listed else OPTIONS
                faults |= {f"{place}: {each}" for each in foreign_options(text, commands)}
    assert not faults, "\n".join(
        ["Reword these, or add their commands to SHOWN_BY:", *sorted(faults)]
    )


def test_an_option_of_another_command_is_found():
    assert foreign_options("Give it with --wind.", ["montecarlo"]) == {"montecarlo has no --wind"}
    assert foreign_options("Try `jaxnav allan --wind`.", ["navigate"]) == {"allan has no --wind"}
    assert not foreign_options("Try `jaxnav navigate --wind`, or --seed.", ["montecarlo"])


FILES = {
    "wind.grib": "GRIB\0\0\0\x02" + "\0" * 64,
    "other.csv": "t,x\n0,1\n1,2\n",
    "controls.toml": 'format_version = 1\n[controls]\nfile = "other.csv"\nfeedback = "none"\n',
}
OF_SCENARIOS = {
    "wind.grib": "GRIB",
    "controls.toml": "controls.map",
    "--aircraft=wind.grib": "GRIB",
    "--imu=wind.grib": "GRIB",
}
OF_LOGS = {"wind.grib": "GRIB", "other.csv": "--map"}
LOG_READERS = (
    "jaxnav navigate",
    "jaxnav allan",
    "jaxnav-sysid fit --aircraft=twin",
    "jaxnav-sysid validate twin",
)
PROVOKED = [
    *((f"jaxnav {x} {y}", OF_SCENARIOS[y]) for x in ("montecarlo", "budget") for y in OF_SCENARIOS),
    *((f"jaxnav simulate --method=ins --truth=t.csv {y}", OF_SCENARIOS[y]) for y in OF_SCENARIOS),
    *((f"{x} {y}", OF_LOGS[y]) for x in LOG_READERS for y in OF_LOGS),
    ("jaxnav inspect wind.grib", "GRIB"),
    ("jaxnav-sysid uncertainty --scenario=controls.toml", "controls.map"),
    ("jaxnav-sysid design twin --scenario=controls.toml", "controls.map"),
    ("jaxnav-sysid export wind.grib --format=jsbsim --out=x", "GRIB"),
]


@pytest.mark.parametrize(("line", "expected"), PROVOKED)
def test_shared_refusals_suit_each_command(line, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    program, command, *arguments = line.split()
    result = CliRunner().invoke(APPS[program], [command, *arguments], catch_exceptions=False)
    assert result.exit_code == 2
    assert expected in result.output
    assert not foreign_options(result.output, [command])
