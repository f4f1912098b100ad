"""Published trims and modes."""

import dataclasses
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given

from experiments.lateral_modes import example_modes
from jaxnav.aircraft import DELTA_NAMES, DeltaModel, Trim, load_aircraft, trim
from jaxnav.aircraft._trim import _compiled_rates
from jaxnav.analysis import modes
from tests.support import aircraft_file, vectors


@pytest.mark.parametrize(
    ("name", "frequency", "damping", "magnitudes", "phases_deg"),
    [
        ("spiral", 0.0057, 1, [0.9999, 0.0128, 0.0004, 0.0075], [0, 0, 180, 0]),
        (
            "Dutch roll",
            3.5263,
            0.2166,
            [0.6248, 0.7510, 0.1404, 0.1610],
            [78.9484, 0, -178.5417, -83.6528],
        ),
        ("roll", 12.5985, 1, [0.7787, 0.0415, 0.6254, 0.0262], [180, 0, 0, 0]),
    ],
)
def test_the_lateral_error_modes_of_tables_1_and_2(
    name, frequency, damping, magnitudes, phases_deg
):
    mode = example_modes()[name]
    assert mode.states == ("roll", "beta", "p", "r")
    assert [mode.frequency, mode.damping] == pytest.approx([frequency, damping], abs=6e-5)
    assert np.abs(mode.eigenvector) == pytest.approx(magnitudes, abs=6e-5)
    lead = np.angle(mode.eigenvector / np.exp(1j * np.radians(phases_deg)), deg=True)
    assert lead == pytest.approx(0, abs=6e-5)


@pytest.mark.parametrize("name", ["phugoid", "short period", "spiral", "roll", "Dutch roll"])
def test_a_small_disturbance_along_an_eigenvector_changes_at_its_eigenvalue(name):
    """In the full equations, in a climb, with the states taken by their definitions."""
    navion = load_aircraft("navion")
    at = trim(navion, 45, 1000, climb_angle=0.05)
    mode = modes(navion, at).named[name]

    def state(disturbance):
        x = defaultdict(float, zip(mode.states, disturbance, strict=True))
        speed, alpha, beta = 45 * (1 + x["airspeed"]), at.alpha + x["alpha"], at.beta + x["beta"]
        velocity = dataclasses.replace(at, airspeed=speed, alpha=alpha, beta=beta).velocity_b
        rates = np.array([x["p"], x["q"], x["r"]]) * 90 / [navion.span, navion.chord, navion.span]
        return np.array([*velocity, *rates, x["roll"], at.pitch + x["pitch"]])

    def rates(disturbance):
        return np.asarray(_compiled_rates(navion, state(disturbance), at.controls, at.density))

    shape, change = (1e-6 * np.real(k * mode.eigenvector) for k in (1, mode.eigenvalue))
    expected = state(change) - state(-change)
    np.testing.assert_allclose(rates(shape) - rates(-shape), expected, 1e-6, 1e-12)


@pytest.mark.parametrize(
    ("delta", "names"),
    [
        ({"pitch_q": -40.0}, {"slow short period", "fast short period", "phugoid"}),
        ({"drag_zero": 0.8}, {"slow phugoid", "fast phugoid", "short period"}),
        ({"roll_p": 0.39, "roll_r": -0.1, "yaw_p": 0.08}, {"roll-spiral", "Dutch roll"}),
    ],
)
def test_split_and_merged_modes_are_named_so(delta, names):
    navion = load_aircraft("navion")
    found = modes(navion.with_delta(DeltaModel.of(**delta)), trim(navion, 53.64, 0))
    assert names <= found.named.keys()


@given(vectors(1, size=len(DELTA_NAMES)))
def test_every_root_of_any_aircraft_is_in_one_named_mode(changes):
    navion = load_aircraft("navion")
    level = Trim(*map(np.array, (54.0, 0.0, 0.0, 0.0, [0.0] * 5, 1.225)))
    found = modes(navion.with_delta(DeltaModel(changes)), level)
    named = [mode.eigenvalue for mode in found.named.values()]
    roots = named + [root.conjugate() for root in named if root.imag > 0]
    np.testing.assert_array_equal(np.sort(roots), np.sort([*found.longitudinal, *found.lateral]))
    for mode in found.named.values():
        assert np.linalg.norm(mode.eigenvector) == pytest.approx(1)
        assert mode.eigenvector[1] == pytest.approx(abs(mode.eigenvector[1]))


def test_the_navion_has_nelsons_lateral_modes_and_phugoid_frequency():
    navion = load_aircraft("navion")
    found = modes(navion, trim(navion, 53.64, 0))
    np.testing.assert_allclose(found.lateral[2:], [-0.4862 + 2.3336j, -8.4328], rtol=0.01)
    assert found.lateral[0] == pytest.approx(-0.0089, abs=1e-3)
    assert found.longitudinal[1].imag == pytest.approx(0.2135, rel=0.01)


class SourceAir:
    """The air that the source of the Beaver's trims used."""

    def at(self, height):
        gravity = 9.80665 * (6371020 / (6371020 + height)) ** 2
        temperature = 288.15 - 0.0065 * height
        pressure = 101325 * (temperature / 288.15) ** (gravity / 1.86584)
        self.density = pressure / (287.053 * temperature)
        return self


@pytest.mark.parametrize(
    ("height", "published"),
    [
        (1828.8, [0.14438876, -0.01471330, 0.00914145, -0.04252208, -0.04597138, 21.07162556]),
        (609.6, [0.12602766, -0.01370560, 0.00928636, -0.02899559, -0.04415441, 22.65749136]),
    ],
)
def test_the_beavers_published_trims(tmp_path, height, published):
    def with_the_same_weight(content):  # the source lets gravity fall with height; trim does not
        content["mass"]["mass_kg"] *= (6371020 / (6371020 + height)) ** 2

    beaver = load_aircraft(aircraft_file(tmp_path, "beaver", with_the_same_weight))
    found = trim(beaver, 45, height, atmosphere=SourceAir())
    # The published trims are themselves out of balance by up to 3e-6 per second.
    assert [found.alpha, found.beta, *found.controls[:3]] == pytest.approx(published[:5], abs=1e-5)
    assert 14 + 16 * found.controls[4] == pytest.approx(published[5], abs=1e-3)


def test_the_beavers_published_modes():
    beaver = load_aircraft("beaver")
    found = modes(beaver, trim(beaver, 45, 1828.8))
    longitudinal = [-0.01614 + 0.2631j, -2.1606 + 2.4112j]
    np.testing.assert_allclose(found.longitudinal[1::2], longitudinal, rtol=0.002)
    np.testing.assert_allclose(
        found.lateral[[0, 2, 3]], [-0.04573, -0.477 + 0.9763j, -5.1351], 0.01
    )
    names = ("phugoid", "short period", "spiral", "Dutch roll", "roll")
    roots = [*found.longitudinal[1::2], *found.lateral[[0, 2, 3]]]
    assert [found.named[name].eigenvalue for name in names] == roots
