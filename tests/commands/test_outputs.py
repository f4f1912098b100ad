"""Outputs are claimed before the work: locked, writable, and never in the place of an input."""

import errno
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import filelock
import pytest
from typer.testing import CliRunner

import jaxnav
from jaxnav.aircraft._file import BUILTIN_FOLDER
from jaxnav.cli._app import app
from jaxnav.files import _outputs
from jaxnav.files._outputs import claim_outputs
from sysid.cli import _app as sysid_app
from tests.support import ROOT

SHORT = "--duration 70 --deny 10 --method ins"
# Each writes into the folder `out`. The log does not exist, so reading it would end the command.
COMMANDS = {
    f"montecarlo {SHORT} --workers 1 --out out": "results.nc",
    f"budget {SHORT} --workers 1 --out out": "results.nc",
    "navigate absent.csv --out out": "track.csv",
    "simulate --duration 5 --out out/a.csv --truth out/report.html": "a.csv",
    "fit absent.csv --aircraft twin --out out/report.toml": "report.toml",
    "uncertainty --duration 70 --workers 1 --out out/report.nc": "report.nc",
}


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(line):
    words = line.split()
    program = sysid_app if words[0] in ("fit", "uncertainty") else app
    return CliRunner().invoke(program, words, catch_exceptions=False)


def refusal(line):
    result = invoke(line)
    assert result.exit_code == 2
    return result.stderr


def listing(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def claim(*paths):
    with claim_outputs(paths):
        pass


@pytest.mark.parametrize("line", COMMANDS)
def test_a_second_command_is_refused_at_once(line, tmp_path):
    with claim_outputs([tmp_path / "out" / "report.html"]):
        assert "out: is in use by another command" in refusal(line)
        assert listing(tmp_path) == ["out", "out/.report.html.lock"]


@pytest.mark.parametrize("line", COMMANDS)
@pytest.mark.parametrize("obstacle", ["out", "report.html", "main file"])
def test_an_output_that_cannot_be_written_is_found_before_the_work(line, obstacle, tmp_path):
    if obstacle == "out":
        (tmp_path / "out").touch()
    else:
        obstacle = COMMANDS[line] if obstacle == "main file" else obstacle
        (tmp_path / "out" / obstacle).mkdir(parents=True)
    before = listing(tmp_path)
    assert f"{obstacle}: " in refusal(line) or f"{obstacle} must be" in refusal(line)
    assert listing(tmp_path) == before


def test_commands_with_different_files_share_a_folder(tmp_path):
    with claim_outputs([tmp_path / "first.csv"]):
        claim(tmp_path / "second.csv")
        with pytest.raises(jaxnav.InputError, match=r"has locked first\.csv"):
            claim(tmp_path / "first.csv")
    assert listing(tmp_path) == []


def test_a_killed_command_leaves_no_lock_and_its_scratch_files_are_removed(tmp_path):
    code = (
        "import sys, pathlib, jaxnav.files._outputs as outputs, jaxnav.files._content as files\n"
        "path = pathlib.Path(sys.argv[1])\n"
        "with outputs.claim_outputs([path]), files.replacing(path) as scratch:\n"
        "    scratch.touch(); print(flush=True); sys.stdin.read()"
    )
    path, pipe = tmp_path / "a[1].csv", subprocess.PIPE
    (tmp_path / ".mine.a[1].csv").touch()
    arguments = [sys.executable, "-c", code, path]
    with subprocess.Popen(arguments, cwd=ROOT, stdin=pipe, stdout=pipe) as process:
        assert process.stdout.readline()
        with pytest.raises(jaxnav.InputError, match="in use"):
            claim(path)
        process.kill()
    assert len(listing(tmp_path)) == 3
    claim(path)
    assert listing(tmp_path) == [".mine.a[1].csv"]


def test_a_disk_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.warns(jaxnav.InputWarning, match="no locks"):
        claim(tmp_path / "a.csv")


@pytest.mark.parametrize("length", [251, 300])
def test_a_name_that_is_too_long_is_refused(length, tmp_path):
    with pytest.raises(jaxnav.InputError, match="cannot be written"):
        claim(tmp_path / "new" / ("a" * length))
    assert listing(tmp_path) == []


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no named pipes among its files")
def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "a folder or a device" in refusal("simulate --duration 5 --out pipe")


def test_a_protected_file_is_refused(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    (tmp_path / "a.csv").touch()
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(jaxnav.InputError, match="protected"):
            claim(tmp_path / "a.csv")


def test_a_disk_that_takes_no_byte_is_found_by_trying(tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        with pytest.raises(jaxnav.InputError, match="cannot be written"):
            claim(tmp_path / "a.csv")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert listing(tmp_path) == []


def test_a_campaign_that_its_disk_cannot_hold_is_refused(tmp_path, monkeypatch):
    disk = SimpleNamespace(disk_usage=lambda _: (10**9, 999 * 10**6, 10**6))
    monkeypatch.setattr(_outputs, "shutil", disk)
    message = refusal(f"montecarlo {SHORT} --members 1000 --workers 1 --out out")
    assert "the results need 4.2 MB, and its disk has 1.0 MB free" in message
    assert listing(tmp_path) == []


@pytest.mark.parametrize("name", ["test.toml", "base.toml", "mine.toml", "wind.csv", "sticks.csv"])
def test_a_simulation_overwrites_no_file_of_its_scenario(name, tmp_path):
    files = {
        "base.toml": 'format_version = 1\naircraft = "mine.toml"\nwind.file = "wind.csv"',
        "test.toml": 'format_version = 1\nextends = "base.toml"\nduration_s = 5\n'
        'controls = { feedback = "none", file = "sticks.csv" }',
        "wind.csv": "time_s,wind_n_m_s,wind_e_m_s\n0,1,2\n10,1,2\n",
        "sticks.csv": "time_s,aileron_rad,elevator_rad,throttle\n0,0,0,0.5\n10,0,0,0.5\n",
    }
    for each, text in files.items():
        (tmp_path / each).write_text(text)
    shutil.copy(BUILTIN_FOLDER / "twin.toml", tmp_path / "mine.toml")
    assert f"{name} would overwrite an input" in refusal(f"simulate test.toml --truth {name}")


@pytest.mark.parametrize(
    ("line", "error", "status", "message"),
    [
        ("montecarlo --out a", KeyboardInterrupt, 130, "saved in a. To resume, run the same"),
        ("budget", KeyboardInterrupt, 130, "run it again from the start"),
        ("simulate", MemoryError, 1, "not enough memory"),
    ],
)
def test_a_command_that_is_stopped_says_how_to_go_on(line, error, status, message, monkeypatch):
    def stop(*_, **__):
        raise error

    monkeypatch.setattr(jaxnav, line.split()[0], stop)
    result = invoke(line)
    assert (result.exit_code, message in result.stderr) == (status, True)
