import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from jaxnav.cli._app import app
from jaxnav.cli._assignments import parse_assignments
from jaxnav.cli._common import METHODS
from jaxnav.navigators._methods import BUILTIN


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def python(code):
    environment = {name: value for name, value in os.environ.items() if "X64" not in name}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["montecarlo", "thesys"], "Did you mean 'thesis'"),
        (["montecarlo", "--members", "0"], "--members is 0"),
        (["montecarlo", "--seed", "-1"], "--seed is -1"),
        (["montecarlo", "--method", "covariance_free"], "Did you mean 'covariance-free'"),
        (["montecarlo", "--imu", "lo"], "unknown IMU grade"),
        (["montecarlo", "--deny", "15min"], "like 900:1800"),
        (["simulate", "--duration", "-5"], "duration_s"),
        (["simulate", "--out", "."], "a file name of its own"),
        (["navigate", "log.csv", "--sweep", "999"], "--sweep is 999"),
        (["navigate", "log.csv", "--export", "kmz"], "Did you mean 'kml'"),
        (["navigate", "log.csv", "--method=ins", "--method=inz"], "Did you mean 'ins'"),
        (["montecarlo", "--set", "turns"], "give KEY=VALUE"),
        (["montecarlo", "--set", "turn=ignore"], "Did you mean 'turns'"),
        (["montecarlo", "--set", "turns=ignor"], "--set: turns: Input should be 'compensate'"),
        (["montecarlo", "--set", "gate_sigmas=-1"], "--set: gate_sigmas: Input should be greater"),
        (["montecarlo", "--set", "vdm_aiding=tilt"], "Write it like [tilt]"),
        (["montecarlo", "--set", "gate_sigmas=nan"], "finite"),
        (["montecarlo", "--set", "gate_sigmas=1,5"], "a number like 0.5"),
        (["montecarlo", "--set", "gate_sigmas=1", "--set", "gate_sigmas=2"], "given twice"),
        (["navigate", "log.csv", "--set", "wind_information=ideal"], "only to simulated"),
        (["navigate", "log.csv", "--set", "filter_interval_s=1"], "only to simulated"),
        (["navigate", "log.csv", "--wind=a.nc", "--set=wind_file=b.nc"], "contradicts --wind"),
        (["navigate", "[red]absent.csv"], "[red]absent.csv: cannot be read"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = invoke(*arguments)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-2", 0.01),
        ("false", False),
        ("none", "none"),
        ("state-fusion", "state-fusion"),
        ('"a = b, 5"', "a = b, 5"),
        ("'5'", "5"),
        ("[]", []),
        ('[lift.alpha,"two words", 3]', ["lift.alpha", "two words", 3]),
    ],
)
def test_a_setting_is_toml_in_which_words_need_no_quotes(text, value):
    assert parse_assignments([f"key = {text}"]) == {"key": value}


def test_the_help_names_every_method():
    assert set(METHODS.replace(",", "").split()) == {*BUILTIN, "or"}


def test_simulate_then_navigate(tmp_path):
    log = tmp_path / "flight.csv.gz"
    assert "2001 rows" in invoke("simulate", "--duration", 20, "--out", log).stdout
    result = invoke("navigate", log, "--method", "ins", "--deny", "15:18", "--out", tmp_path)
    assert "Warning: No --date" in result.stderr
    assert str(tmp_path / "report.html") in result.stdout
    assert json.loads((tmp_path / "summary.json").read_text())["worst_error_m"] < 20


def test_sysid_help_does_not_wait_for_jax():
    words = python(
        "import sys, sysid.cli as cli; cli._app(['uncertainty', '-h'], standalone_mode=False); "
        "print('jax' in sys.modules)"
    )
    assert "--estimator" in words
    assert words[-1] == "False"


def test_montecarlo_in_a_process_that_keeps_its_jax_settings(tmp_path):
    arguments = ["montecarlo", "--members=2", "--method=ins", "--duration=8", "--deny=2"]
    arguments.append("--set=gate_sigmas=6")
    words = python(
        "import sys, jaxnav.cli._app as cli; print('jax' in sys.modules); "
        f"cli.app({[*arguments, f'--out={tmp_path}']}, standalone_mode=False); "
        "import jax; print(jax.config.jax_enable_x64)"
    )
    assert (words[0], words[-1]) == ("False", "False")
    assert "CEP" in words
    assert "gate_sigmas = 6.0" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "summary.json").read_text())["methods"]["ins"]["cep_m"] < 20
