"""Identify an aircraft from arrays: derivatives by Gauss-Newton, and then a network by optax.

The true aircraft has a kink in its pitching moment, which no polynomial of the model can follow.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import jaxnav
from jaxnav.aircraft import SURFACES, Aerodynamics, Coefficients, Flow, load_aircraft
from jaxnav.arrays import Real
from sysid.data import FlightData
from sysid.estimators import Likelihood, OutputError, identify, train
from sysid.models import Model, Prior


class Kinked(Aerodynamics):
    """The nose drops harder above 1° of angle of attack."""

    base: Aerodynamics

    def added_pitch(self, alpha: Real) -> Real:
        return -0.5 * jnp.maximum(alpha - np.radians(1), 0)

    def coefficients(self, flow: Flow) -> Coefficients:
        plain = self.base.coefficients(flow)
        return plain._replace(pitch=plain.pitch + self.added_pitch(flow.alpha))


class Learnt(Kinked):
    network: eqx.nn.MLP

    def added_pitch(self, alpha: Real) -> Real:
        return 0.01 * self.network(20 * jnp.asarray(alpha))


def main(steps: int = 300) -> dict[str, float]:
    navion = load_aircraft("navion")
    true = navion.with_aerodynamics(Kinked(navion.aerodynamics))
    inputs = [
        {"start_s": start, "surface": "elevator", "shape": "3-2-1-1", "amplitude_deg": size}
        | {"duration_s": 5.0, "hands_off_s": 8}
        for start, size in ((10, 2.0), (30, -2.0), (50, 3.0))
    ]
    scenario = jaxnav.load_scenario("flight-test", {"duration_s": 80, "manoeuvres": inputs})
    table, _ = jaxnav.simulate(scenario.with_aircraft(true, calmer=True))
    flight = FlightData.from_arrays(
        table["time_s"],
        table.filter(like="accel_"),
        table.filter(like="gyro_"),
        {name: table[f"{name}_rad"] for name in SURFACES} | {"throttle": table["throttle"]},
        airspeed=table["true_airspeed_m_s"],
        height=table["baro_altitude_m"],
        frame_rate=10,
    )

    linear = identify(
        Model.of(navion, {"pitch": Prior(), "pitch.zero": Prior()}), flight, OutputError()
    )
    print(linear.table())

    fitted = linear.aircraft
    network = eqx.nn.MLP("scalar", "scalar", 12, 1, jnp.tanh, key=jax.random.key(0))
    start = fitted.with_aerodynamics(Learnt(fitted.aerodynamics, network))
    model = Model.of(start, {"aerodynamics.network": Prior(sigma=1.0)})
    likelihood = Likelihood.of(model, flight, OutputError())
    unknowns, _ = train(likelihood, optax.adam(optax.cosine_decay_schedule(0.03, steps)), steps)

    alpha = np.radians(np.linspace(-2, 4, 25))
    still = {name: np.zeros_like(alpha) for name in Flow._fields}
    flows, errors = Flow(**still | {"alpha": alpha}), {}  # type: ignore[arg-type]
    for name, aircraft in ("Linear", fitted), ("With the network", likelihood.aircraft(unknowns)):
        ours, theirs = (jax.vmap(x.aerodynamics.coefficients)(flows) for x in (aircraft, true))
        error = np.asarray(ours.pitch - theirs.pitch)
        errors[name] = float(np.std(error))
        plt.plot(np.degrees(alpha), error - error.mean(), label=f"{name}: {errors[name]:.5f} RMS")
    plt.gca().set(xlabel="Angle of attack (°)", ylabel="Error of the pitching moment coefficient")
    plt.legend()
    plt.savefig("identify.png", bbox_inches="tight")
    print(errors)
    return errors


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    main()
