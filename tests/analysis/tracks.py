"""Level tracks whose errors have closed forms."""

import numpy as np
import pandas as pd


def level_track(time, heading, speed=70.0, roll=0.0, latitude_deg=0.0):
    """In still air, with angles in radians. Its latitude is held, as the closed forms hold it."""
    return pd.DataFrame(
        {
            "time_s": time,
            "latitude_deg": latitude_deg,
            "height_m": 0.0,
            "vn_m_s": speed * np.cos(heading),
            "ve_m_s": speed * np.sin(heading),
            "vd_m_s": 0.0,
            "roll_deg": np.degrees(roll),
            "pitch_deg": 0.0,
            "heading_deg": np.degrees(heading) % 360,
            "true_airspeed_m_s": speed,
        }
    )
