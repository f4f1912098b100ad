"""A run that is too large is refused at once, with its limit."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import jaxnav
from jaxnav import _capacity
from jaxnav.campaign.executors._dispatch import default_workers
from jaxnav.cli._app import app
from jaxnav.simulation import load_scenario
from sysid.cli import _app as sysid_app
from tests.support import ROOT

TOO_LONG = "duration_s: is longer than the limit of 1,000,000 s"


@pytest.fixture(autouse=True)
def _use_a_machine_of_8_gb(monkeypatch):
    monkeypatch.setattr(_capacity, "machine_memory", lambda: 8 * 10**9)


def cases():
    for command in ("montecarlo", "budget", "uncertainty"):
        yield f"{command} --members 4000000000", "to 1,000,000"
        yield f"{command} --members 500 --workers 400", "Give at most 16"
        yield f"{command} --seed {2**64}", "to 4,294,967,295"
    for command in ("montecarlo", "budget", "uncertainty", "simulate"):
        yield f"{command} --aircraft navion --duration 1e12", TOO_LONG
        yield f"{command} --duration inf", TOO_LONG
        yield f"{command} --duration nan", "finite"
    yield "montecarlo --members 1000000", "201.9 GB of memory, and this machine's limit is 8.0 GB"
    yield "uncertainty --members 1000000", "Fly fewer --members"
    yield "simulate --aircraft navion --duration 1000000", "Give a shorter --duration"
    many = "montecarlo --members 1000000 --duration 2 --deny 1 --workers 1 --method ins"
    yield f"{many} --block-size 1", "limit of 100,000 blocks"
    yield f"{many} --block-size 4000000000", "--block-size 1000000 would need"
    yield "montecarlo --deny nan", "must be 0 or more"
    yield "montecarlo --deny inf", "must be 0 or more"
    yield f"montecarlo --set turns={{{'.'.join('a' * 50_000)}=1}}", "turns: Input should be"
    for size in ("1e300", "1e-300", "inf", "nan"):
        yield f"fit log.csv --mass 2 --span {size} --wing-area 1", "from 0.01 to 200 m"


@pytest.mark.parametrize(("line", "message"), list(cases()), ids=lambda text: text[:80])
def test_an_option_beyond_its_limit(line, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program = sysid_app if line.startswith(("fit", "uncertainty")) else app
    result = CliRunner().invoke(program, line.split(), catch_exceptions=False)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


@given(st.floats() | st.integers().filter(lambda count: not 0 < count <= 10**6))
def test_from_python_too_members_are_a_whole_number_within_the_limit(members):
    with pytest.raises(jaxnav.InputError, match="--members is"):
        jaxnav.drift_gradient(["heading_time_s"], members=members)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"duration_s": 10**400}, TOO_LONG),
        ({"outages": [{"start_s": 1}] * 10_001}, "outages: has more than the limit of 10,000"),
        ({"faults": [{}] * 1001}, "faults: has more than the limit of 1,000"),
        ({"manoeuvres": [{}] * 1001}, "manoeuvres: has more than the limit of 1,000"),
        ({"turbulence": {"patches": [{}] * 1001}}, "patches: has more than the limit of 1,000"),
        ({"route": {"waypoints": [{}] * 10_001}}, "waypoints: has more than the limit of 10,000"),
        (
            {
                "duration_s": 10**6,
                "controls": {"feedback": "pilot", "script": [{"time_s": 1e9, "throttle": 1}]},
            },
            "script: runs for longer than the limit of 48 hours",
        ),
    ],
)
def test_a_scenario_beyond_its_limits(changes, message):
    with pytest.raises(jaxnav.InputError, match=message):
        load_scenario("thesis", changes)


def test_a_scenario_at_its_limits_is_read():
    changes = {
        "duration_s": 10**6,
        "faults": [{"kind": "pitot-inlet-blocked", "start_s": 1}] * 1000,
    }
    scenario = load_scenario("thesis", changes)
    assert (scenario.duration, len(scenario.file.faults)) == (10**6, 1000)


def test_a_long_chain_of_scenarios(tmp_path):
    for link in range(60):
        (tmp_path / f"{link}.toml").write_text(f'format_version = 1\nextends = "{link + 1}.toml"')
    with pytest.raises(jaxnav.InputError, match="limit of 50 files"):
        load_scenario(tmp_path / "0.toml")


def test_no_more_workers_start_by_default_than_the_memory_holds(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 128)
    assert (default_workers(10_000), default_workers(100)) == (16, 4)


def test_the_manual_states_the_limits():
    section = (ROOT / "docs/how-to/campaigns.md").read_text(encoding="utf-8").split("## Limits")[1]
    names = ("MEMBERS", "BLOCKS", "DURATION_S", "EVENTS", "WAYPOINTS", "OUTAGES", "EXTENDED_FILES")
    assert [name for name in names if f" {getattr(_capacity, name):,} " not in section] == []
