"""The manual's commands run, page by page, with simulated stand-ins for a user's own files."""

import shlex
import shutil

import pytest
import scipy.io
import typer.main
from typer.testing import CliRunner

import jaxnav
from experiments.allan import at_rest, flicker, truth_of
from jaxnav.aircraft._file import BUILTIN_FOLDER
from jaxnav.cli._app import app
from sysid.cli import _app as sysid_app
from tests.docs.pages import PAGES, examples
from tests.flights.forecasts import forecast, saved
from tests.support import ROOT, shared_flight

PROGRAMS = {"jaxnav": app, "jaxnav-sysid": sysid_app}
# Of an option that is given twice, the last counts.
SMALLER = {
    "montecarlo": ["--members=2", "--duration=30", "--deny=20"],
    "simulate": ["--duration=330"],
    "budget": ["--members=2", "--duration=303"],
    "uncertainty": ["--members=2", "--duration=300"],
}
# Each of these compiles for half a minute or more, and for no other test.
LONG = {"jaxnav-sysid", "budget", "--sweep", "--wind", "out/mine.toml"}
LONG |= {"spoofing_alarm=true", "wind_information=low-pass"}


def commands(page):
    """All but synopses."""
    lines = "".join(examples(page, "")).replace("\\\n", "").splitlines()
    wanted = (line for line in lines if line.startswith("jaxnav") and "[-" not in line)
    return [shlex.split(line, comments=True) for line in wanted]


def small_aircraft(name, seed):
    """A flight table, whatever its name: a log is known by its content."""
    table, _ = jaxnav.simulate("flight-test", aircraft="ultra-stick-25e", seed=seed, duration=240)
    table.to_csv(name, index=False)


def matlab_log(name):
    table, _ = jaxnav.simulate(duration=40)
    scipy.io.savemat(name, {column: values.to_numpy() for column, values in table.items()})


def breeze(name):
    saved(forecast([46, 48, 50], [9, 11, 13, 15], lambda *_: (1.0, 2.0)), name)


def imu_at_rest(name):
    at_rest(truth_of("consumer"), flicker, 1800, 10, seed=0).to_csv(name, index=False)


STAND_INS = {
    "rest.csv": imu_at_rest,
    "test.ulg": lambda name: small_aircraft(name, seed=0),
    "other.ulg": lambda name: small_aircraft(name, seed=1),
    "flight.csv": lambda name: jaxnav.simulate(duration=630, out=name),
    "flight.mat": matlab_log,
    "era5.nc": breeze,
    "mine.toml": lambda name: shutil.copy(BUILTIN_FOLDER / "navion.toml", name),
    "examples/maps/thor.toml": lambda _: shutil.copytree(ROOT / "examples", "examples"),
    "thor_flight75_2012_10_10.mat": lambda name: shutil.copy(shared_flight(name, "thor"), name),
    "thor_flight79_2012_10_30.mat": lambda name: shutil.copy(shared_flight(name, "thor"), name),
    "citation_2018.csv.gz": lambda name: shutil.copy(shared_flight(name), name),
}


def cases():
    for page in PAGES:
        # tests/campaign starts a cluster of its own.
        every = [words for words in commands(page) if "--scheduler" not in words]
        if quick := [words for words in every if not LONG & set(words)]:
            yield pytest.param(quick, id=page.name)
        if quick != every:
            yield pytest.param(every, id=f"all of {page.name}", marks=pytest.mark.long)


def test_every_command_has_the_options_that_it_is_shown_with():
    shown = [words for page in PAGES for words in commands(page)]
    assert len(shown) > 20
    for program, name, *arguments in shown:
        typer.main.get_command(PROGRAMS[program]).commands[name].make_context(name, arguments)


@pytest.mark.parametrize("lines", list(cases()))
def test_they_succeed_and_write_what_they_name(lines, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for program, name, *arguments in lines:
        for word in arguments:
            if word in STAND_INS and not (tmp_path / word).exists():
                STAND_INS[word](word)
        result = CliRunner().invoke(
            PROGRAMS[program], [name, *arguments, *SMALLER.get(name, [])], catch_exceptions=False
        )
        assert result.exit_code == 0, result.output
        assert result.stdout.strip()
        for option in {"--out", "--truth", "--draft-map"} & set(arguments):
            assert (tmp_path / arguments[arguments.index(option) + 1]).exists()
