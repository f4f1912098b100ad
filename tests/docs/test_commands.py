"""The manual's examples run, page by page, with simulated stand-ins for a user's own files."""

import re
import shutil
from pathlib import Path

import pytest
import scipy.io

import jaxnav
from experiments.allan import at_rest, flicker, truth_of
from jaxnav.aircraft._file import BUILTIN_FOLDER
from manual._pages import saved_name, split_commands
from manual._programs import list_commands
from manual._run import Reader
from tests.docs.pages import FOLLOWED, PAGES, blocks, examples, name_of
from tests.flights.forecasts import forecast, saved
from tests.support import shared_flight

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
    return split_commands("".join(examples(page, "")))


def small_aircraft(name, seed):
    """A flight table, whatever its name: a log is known by its content."""
    table, _ = jaxnav.simulate("flight-test", aircraft="ultra-stick-25e", seed=seed, duration=240)
    table.to_csv(name, index=False)


def matlab_log(name):
    table, _ = jaxnav.simulate(duration=40)
    scipy.io.savemat(name, {column: values.to_numpy() for column, values in table.items()})


def breeze(name):
    saved(forecast([46, 48, 50], [9, 11, 13, 15], lambda *_: (1.0, 2.0)), name)


def grib_breeze(pattern):
    pytest.importorskip("eccodes")
    from tests.flights import grib_files as grib

    writer = grib.Writer(grib.regular((46, 9), (50, 15), 2.0))
    Path(pattern).parent.mkdir()
    for hour in range(2):
        levels = [writer.winds(grib.ISOBARIC, each, hour, 1.0, 2.0) for each in grib.PRESSURES]
        grib.saved(Path(pattern.replace("*", str(hour))), [x for each in levels for x in each])


def imu_at_rest(name):
    at_rest(truth_of("consumer"), flicker, 1800, 10, seed=0).to_csv(name, index=False)


STAND_INS = {
    "rest.csv": imu_at_rest,
    "test.ulg": lambda name: small_aircraft(name, seed=0),
    "other.ulg": lambda name: small_aircraft(name, seed=1),
    "flight.csv": lambda name: jaxnav.simulate(duration=630, out=name),
    "flight.mat": matlab_log,
    "era5.nc": breeze,
    "icon/*.grib2": grib_breeze,
    "mine.toml": lambda name: shutil.copy(BUILTIN_FOLDER / "navion.toml", name),
    "thor_flight75_2012_10_10.mat": lambda name: shutil.copy(shared_flight(name, "thor"), name),
    "thor_flight79_2012_10_30.mat": lambda name: shutil.copy(shared_flight(name, "thor"), name),
    "citation_2018.csv.gz": lambda name: shutil.copy(shared_flight(name), name),
}


def make_inputs_and_shrink(words):
    _, name, *arguments = words
    for word in set(arguments) & set(STAND_INS) - set(outputs_of(words)):
        if not Path(word).exists():
            STAND_INS[word](word)
    return [*words, *SMALLER.get(name, [])]


def outputs_of(words):
    return [words[words.index(x) + 1] for x in ("--out", "--truth", "--draft-map") if x in words]


def is_long(words):
    return LONG & set(words) and words[1] not in ("guess", "export")


def command_cases():
    for page in sorted(set(PAGES) - set(FOLLOWED)):
        # tests/campaign starts a cluster of its own.
        every = [words for words in commands(page) if "--scheduler" not in words]
        # A command that reads what a long one writes has to wait for the long run too.
        quick, missing = [], set()
        for words in every:
            if is_long(words) or missing & set(words):
                missing.update(outputs_of(words))
            else:
                quick.append(words)
        if quick:
            yield pytest.param(page, quick, id=name_of(page))
        if quick != every:
            yield pytest.param(page, every, id=f"all of {name_of(page)}", marks=pytest.mark.long)


def marks_of(code):
    slow, long = "jax.jit(" in code, "FilterError" in code or "tune_inputs" in code
    return [pytest.mark.slow] * slow + [pytest.mark.long] * long


def followed_cases():
    for page in FOLLOWED:
        marks = marks_of("".join(examples(page, "python")))
        marks += [pytest.mark.long] * any(map(is_long, commands(page)))
        yield pytest.param(page, id=name_of(page), marks=marks)


def python_cases():
    for page in sorted(set(PAGES) - set(FOLLOWED)):
        for block in blocks(page):
            if block.language == "python":
                yield pytest.param(page, block, id=name_of(page), marks=marks_of(block.code))


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Reader(make_inputs_and_shrink)


def save_files(reader, page):
    for block in filter(saved_name, blocks(page)):
        reader.run_block(block)


def assert_finite(printed):
    assert re.search(r"\d\.\d", printed)
    assert not re.search(r"\b(nan|inf|None)\b", printed)


def test_every_command_has_the_options_that_it_is_shown_with():
    shown = [words for page in PAGES for words in commands(page) if "--help" not in words]
    assert len(shown) > 20
    for program, name, *arguments in shown:
        list_commands(program)[name].make_context(name, arguments)


@pytest.mark.parametrize("page", list(followed_cases()))
def test_a_reader_can_follow_the_readme_and_the_tutorials(page, reader):
    printed = {block: reader.run_block(block) for block in blocks(page)}
    if python := [text for block, text in printed.items() if block.language == "python"]:
        assert_finite("".join(python))
    written = [name for words in commands(page) for name in outputs_of(words)]
    written += [code.split()[0] for code in examples(page, "screenshot")]
    assert [name for name in written if not Path(name).exists()] == []


@pytest.mark.parametrize(("page", "lines"), list(command_cases()))
def test_commands_succeed_and_write_what_they_name(page, lines, reader):
    save_files(reader, page)
    for words in lines:
        assert reader.run_command(words).strip()
        assert all(Path(name).exists() for name in outputs_of(words))


@pytest.mark.parametrize(("page", "block"), list(python_cases()))
def test_python_examples_print_finite_results(page, block, reader):
    save_files(reader, page)
    assert_finite(reader.run_block(block))
