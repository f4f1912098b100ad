"""Made-up sweeps whose errors follow a known distribution."""

import numpy as np

LENGTHS = (10, 30, 100, 300)
# The 95 % radius of a circular normal error, over its deviation.
CIRCLE = np.sqrt(-2 * np.log(0.05))


def sweep(rng, level=1.0, claimed=None, outages=24, lengths=LENGTHS):
    """Circular normal errors whose deviation is `level` metres for each second of outage.

    The reported radius is right for the level `claimed`.
    """
    rows = [
        {
            "length_s": length,
            "errors_m": list(rng.rayleigh(level * length, outages)),
            "radii_95_m": claimed and [CIRCLE * claimed * length] * outages,
        }
        for length in lengths
    ]
    return {
        "starts_s": list(range(outages)),
        "failed_outages": 0,
        "longest_s": 1.5 * lengths[-1],
        "lengths": rows,
    }
