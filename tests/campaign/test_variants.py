"""`montecarlo --vary`: each variant is the campaign that it would be alone."""

import json
import shutil
import warnings
from types import SimpleNamespace

import jax
import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

import jaxnav
from jaxnav import InputError, InputWarning
from jaxnav.campaign._store import refuse_to_replace_a_campaign
from jaxnav.cli._app import app
from jaxnav.cli._assignments import parse_variations
from jaxnav.commands import _flying
from jaxnav.commands.variants._folders import variant_folder
from jaxnav.commands.variants._scenarios import apply_variant, list_variants
from jaxnav.report import _campaign
from jaxnav.report.variants._page import variants_report
from tests.campaign.cheap import ARGUMENTS, assert_same_members, fly
from tests.compatibility.outputs import assert_nothing_is_lost
from tests.support import ROOT, with_plain_spaces

MEMBERS = 8
VARY = {"sensors.imu": ["low", "consumer"]}
NAMES = ["sensors.imu=low", "sensors.imu=consumer"]


def vary(**changes):
    return fly(**({"members": MEMBERS, "vary": VARY} | changes))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("variants")
    return SimpleNamespace(folder=folder, run=vary(out=folder))


@pytest.fixture
def copied(finished, tmp_path, monkeypatch):
    """Drawing takes longer than these flights, so later runs write empty pages."""
    monkeypatch.setattr(_campaign, "campaign_report", lambda *_: "")
    monkeypatch.setattr(f"{variants_report.__module__}.variants_report", lambda *_: "")
    return shutil.copytree(finished.folder, tmp_path / "copy")


@pytest.fixture
def grounded(monkeypatch):
    monkeypatch.setattr(_flying, "fly_blocks", lambda *_: pytest.fail("It has begun to fly."))


def test_each_variant_is_the_campaign_that_it_would_be_alone(finished):
    run, alone = finished.run, fly(members=MEMBERS, imu="consumer")
    assert list(run.data["variant"].values) == list(run.variants) == NAMES
    xr.testing.assert_identical(run.variants[NAMES[1]].data, alone.data)
    joined = run.data.sel(variant=NAMES[1], drop=True)
    xr.testing.assert_equal(joined, alone.data)
    low, consumer = run.summary["variants"]
    own = finished.folder / consumer["folder"]
    assert json.loads((own / "summary.json").read_text()) == alone.summary
    assert json.loads((finished.folder / "summary.json").read_text()) == run.summary
    before, after = (each["methods"]["ins"]["cep_m"] for each in (low, consumer))
    assert after["value"] == alone.summary["methods"]["ins"]["cep_m"]
    assert after["difference"]["value"] == pytest.approx(after["value"] - before["value"])
    assert before["difference"] is None
    page = (finished.folder / "report.html").read_text(encoding="utf-8")
    assert run.summary["headline"] in with_plain_spaces(page)
    assert f'href="./{consumer["folder"]}/report.html"' in page
    assert (own / "report.html").stat().st_size


@pytest.mark.filterwarnings("ignore:.*The wind has a steady part")
def test_numbers_compile_nothing_again(finished):
    events = []

    def note(event, *_, **__):
        events.append(event)

    numbers = {"wind.steady_m_s": np.array([[0, 0, 0], [5, 0, 0]]), "outages[1].start_s": [9, 15]}
    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        run = vary(vary=numbers | {"duration_s": [30, 70]}, duration=None, members=4)
        of_variants = [each for each in events if "backend_compile" in each]
        jax.jit(lambda x: x + 1)(1.0)
    finally:
        jax.monitoring.unregister_event_duration_listener(note)
    assert not of_variants
    assert any("backend_compile" in each for each in events)
    assert list(run.data["duration_s"].values) == [30, 70] * 4
    # The members are the same, so their winds differ by the steady part alone.
    wind = run.data["wind"].sel(time=0)
    np.testing.assert_allclose(wind[4] - wind[0], [[5, 0, 0]] * 4, atol=1e-5)
    has_ended = run.data["wind"].sel(time=70).isnull().all(["member", "axis"])
    assert list(has_ended.values) == [True, False] * 4


def test_it_resumes_after_an_interruption_with_more_members_and_values(copied):
    more = {"members": 12, "vary": {"sensors.imu": ["high", "consumer", "low"]}}

    def stop(_):
        if len(list(copied.glob("variants/high*/blocks/*.nc"))) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vary(**more, out=copied, progress=stop)
    assert not (copied / "summary.json").exists()
    shares = []
    run = vary(**more, out=copied, progress=shares.append)
    assert run.resumed == 3 * MEMBERS
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert_same_members(run.data, vary(**more).data)


def test_the_command_resumes_and_prints_the_comparison(copied, grounded):
    words = [*ARGUMENTS, f"--members={MEMBERS}", "--vary=sensors.imu=low,consumer"]
    result = CliRunner().invoke(app, [*words, f"--out={copied}"], catch_exceptions=False)
    assert "16 of 16 members were already" in result.stdout
    assert "Paired differences from low" in result.stdout


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vary": None}, "holds the variants of a run with --vary.*--overwrite"),
        ({"vary": {"sensors.imu": ["low", "high"]}}, "does not have, in variants/consumer-"),
        ({"seed": 1}, "In the variant sensors.imu=low: .*seed is 0 there and 1 here"),
    ],
)
def test_the_folder_of_other_variants_is_refused(copied, grounded, changes, message):
    before = sorted(copied.rglob("*"))
    with pytest.raises(InputError, match=message):
        vary(out=copied, **changes)
    assert sorted(copied.rglob("*")) == before
    with pytest.raises(InputError, match="holds the variants"):
        refuse_to_replace_a_campaign(copied)


def test_overwriting_works_both_ways_and_keeps_a_users_files(copied):
    mine = next(copied.glob("variants/low-*")) / "notes.txt"
    mine.write_text("Mine.")
    vary(out=copied, vary=None, overwrite=True)
    assert sorted((copied / "variants").rglob("*")) == [mine.parent, mine]
    with pytest.raises(InputError, match="holds the results of a run without --vary"):
        vary(out=copied)
    assert vary(out=copied, overwrite=True).resumed == 0
    assert not (copied / "results.nc").exists()


def test_the_variants_share_one_dask_client(finished, monkeypatch):
    distributed = pytest.importorskip("distributed")
    clients, connect = [], distributed.Client
    monkeypatch.setattr(
        distributed, "Client", lambda *x, **y: clients.append(x) or connect(*x, **y)
    )
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as x:
        run = vary(scheduler=x.scheduler_address, workers=None)
    assert len(clients) == 1
    assert_same_members(run.data, finished.run.data)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"wind.stedy_m_s": [[1, 0, 0]]}, "--vary: wind: .*Did you mean 'steady_m_s'"),
        ({"turn": ["ignore"]}, "--vary: unknown key 'turn'"),
        ({"wind.horizontal_sigma_m_s": [1, -1]}, "variant wind.horizontal_sigma_m_s=-1: --vary"),
        ({"route.waypoints.airspeed_m_s": [60, 9]}, "variant route.waypoints.airspeed_m_s=9: "),
        ({"outages[2].start_s": [1, 2]}, r"numbered from \[1\] to \[1\]"),
        ({"steer_by": ["truth", "inz"]}, "variant steer_by=inz: .*Did you mean 'ins'"),
        ({"aircraft": ["twin", "absent.toml"]}, "variant aircraft=absent.toml: .*neither a file"),
        ({"sensors.imu": "low"}, "give a list of values"),
        ({"sensors.imu": []}, "there is no value"),
        ({"turns": ["ignore"], "navigation.turns": ["ignore"]}, "Keep one"),
        ({"gusts.per_hour": range(11), "gate_sigmas": range(1, 11)}, "110 combinations"),
    ],
)
def test_every_variant_is_checked_before_any_flies(values, message, grounded, tmp_path):
    with pytest.raises(InputError, match=message):
        vary(vary=values, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_memory_is_checked_for_all_variants_together(grounded, monkeypatch):
    monkeypatch.setattr("jaxnav._capacity.machine_memory", lambda: 10**9)
    with pytest.raises(InputError, match="20 variants of 30,000 members would need"):
        vary(vary={"gusts.per_hour": range(20)}, members=30_000)


def test_it_warns_of_an_option_that_gives_way_and_of_identical_variants(finished):
    values = {"sensors.imu": ["low", "low"], "wind_report_age_s": [60, 90]}
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        run = vary(vary=values, imu="high", settings={"wind_report_age_s": 5}, members=2)
    imu, setting, repeat, _, no_effect = run.summary["warnings"]
    assert "--vary sensors.imu takes the place of --imu" in imu
    assert "takes the place of --set navigation.wind_report_age_s" in setting
    assert repeat.endswith("age_s=60 (2) are identical. Leave one value out.")
    assert "age_s=90 are identical to those of" in no_effect
    low = finished.run.data["position_error"][0].isel(member=slice(2))
    np.testing.assert_allclose(run.data["position_error"][0], low, atol=1e-6)


def test_a_key_within_a_varied_file_changes_each():
    area = ROOT / "examples" / "jammed.geojson"
    (variant,) = list_variants({"jammed_areas[1].start_s": [7], "jammed_areas": [area]})
    scenario = apply_variant(jaxnav.load_scenario(), {"jammed_areas.end_s": 9}, variant)
    assert [(each.start_s, each.end_s) for each in scenario.file.jammed_areas] == [(7, 9)]


def test_the_values_are_read_like_those_of_set():
    given = ["a=1,2.5", "b=[0,0,0], [5,0,0]", "c=carry-on,true,../a.toml,'b c.toml'", "d[1].e=5%"]
    assert parse_variations(given) == {
        "a": [1, 2.5],
        "b": [[0, 0, 0], [5, 0, 0]],
        "c": ["carry-on", True, "../a.toml", "b c.toml"],
        "d[1].e": ["5%"],
    }
    for bad in (["a"], ["a="], ["a=1,,2"], ["a=[1,2"], ["a=b c"], ["a=1", "a=2"]):
        with pytest.raises(InputError, match=r"^--vary a"):
            parse_variations(bad)


def test_folder_names_are_safe_and_distinct():
    values = ["../../x", "/x", "X", "x", "x", "", "con", "é<b>$" * 200]
    folders = [variant_folder(each) for each in list_variants({"aircraft": values})]
    assert len({each.lower() for each in folders}) == len(values)
    for each in folders:
        assert each.removeprefix("variants/").replace("-", "_").isidentifier()
        assert len(each) < 60


def test_the_files_keep_their_format(finished):
    assert_nothing_is_lost("variants", finished.folder)
