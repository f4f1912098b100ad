import numpy as np
import pytest
from ambiance import Atmosphere

from experiments._jsbsim_c172 import c172_reference


def test_the_linearisation_agrees_with_the_coefficients_in_the_aircraft_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    speed, area, span, chord = 51.0, 16.165, 10.912, 1.4935
    found = c172_reference(speed, 1060.0)
    force = 0.5 * Atmosphere(1060.0).density[0] * speed**2 * area
    roll, pitch, yaw = force * np.array([span, chord, span]) / found["inertia"].diagonal()
    assert found["mass"] == pytest.approx(848, abs=0.1)
    assert found["roll_aileron"] == pytest.approx(0.229 * roll, rel=0.01)
    # Forces act half a metre above the centre of gravity, which adds a little to the moments.
    assert found["roll_p"] == pytest.approx(-0.484 * roll * span / (2 * speed), rel=0.02)
    assert found["yaw_r"] == pytest.approx(-0.0937 * yaw * span / (2 * speed), rel=0.03)
    assert found["pitch_q_direct"] == pytest.approx(-12.4 * pitch * chord / (2 * speed), rel=0.02)
    assert found["pitch_alpha_direct"] == pytest.approx(-1.8 * pitch, rel=0.1)
    # The slipstream raises the dynamic pressure at the tail.
    slipstream = found["pitch_elevator_direct"] / (-1.122 * pitch)
    assert 1.1 < slipstream < 1.3
    assert found["yaw_rudder"] == pytest.approx(-0.043 * yaw * slipstream, rel=0.05)
    assert not any(tmp_path.iterdir())
