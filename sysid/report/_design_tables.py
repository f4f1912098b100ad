"""The tables of a flight card, for its page and for the terminal."""

from typing import Any

from jaxnav.report import KeyFigure, Notes, Table

BASELINES = ("doublets", "repeated doublets")
_KNOT, _FOOT = 1852 / 3600, 0.3048


def headline(summary: dict[str, Any]) -> str:
    def compare(figure: str, write: Any) -> str:
        own, plain, repeated = (write(summary[figure][name]) for name in ("designed", *BASELINES))
        return f"{own}, against {plain} for doublets and {repeated} for repeated doublets"

    text = (
        "With these inputs, a fit should find the stability and control derivatives with a mean "
        f"error (1 σ) of {compare('mean_relative_sigma', _percent)}."
    )
    if summary["drift_m"] is not None:
        text += (
            f" The drift that the model's errors cause in {summary['outage_s'] / 60:g} min without "
            f"GNSS is {compare('drift_m', _metres)}."
        )
    return text


def key_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """Return the predicted errors beside those of doublets, and the test's length and speed."""

    def compare(label: str, figure: str, write: Any) -> KeyFigure:
        lines = (f"{name} {write(summary[figure][name])}" for name in BASELINES)
        return KeyFigure(label, write(summary[figure]["designed"]), "\n".join(lines))

    figures = [compare("Mean error of the derivatives", "mean_relative_sigma", _percent)]
    if summary["drift_m"] is not None:
        figures.append(compare(f"Drift in {summary['outage_s'] / 60:g} min", "drift_m", _metres))
    (start, end), trim = summary["inputs_s"], summary["trim"]
    speed = trim["true_airspeed_m_s"]
    where = f"{speed / _KNOT:.0f} kt, at a height of {trim['height_m']:,.0f} m"
    return [
        *figures,
        KeyFigure("Length of the inputs", f"{end - start:g} s", f"after {start:g} s in trim"),
        KeyFigure("True airspeed", f"{speed:.1f} m/s", where),
    ]


def trim_table(summary: dict[str, Any]) -> Table:
    trim = summary["trim"]
    speeds = {name: trim[f"{name.lower()}_airspeed_m_s"] for name in ("True", "Equivalent")}
    rows = [[f"{name} airspeed", f"{x:.1f} m/s, {x / _KNOT:.0f} kt"] for name, x in speeds.items()]
    rows += [
        ["Height", f"{trim['height_m']:,.0f} m, {trim['height_m'] / _FOOT:,.0f} ft"],
        ["Mass", f"{trim['mass_kg']:.4g} kg"],
        ["Pitch", f"{trim['pitch_deg']:z.1f}°"],
        ["Throttle", f"{100 * trim['throttle']:.0f} %"],
        ["Flaps", "up"],
    ]
    rows += [
        [f"{surface.capitalize()} (+ {effect})", f"{trim[f'{surface}_deg']:z.1f}°"]
        for surface, effect in summary["positive"].items()
    ]
    return Table("Trim: straight and level", ["", "Value"], rows)


def list_procedure(summary: dict[str, Any]) -> Notes:
    start, end = summary["inputs_s"]
    inputs = "Fly the steps below, from trim."
    if summary["shape"] == "multisine":
        inputs = "Let the flight computer add inputs.csv to the controls."
    holding = {
        "pilot": "Correct only slow drift of bank and pitch. Do not fight the inputs.",
        "autopilot": "Leave the autopilot on, with the yaw damper off.",
        "none": "Make no corrections.",
    }[summary["feedback"]]
    rows = [
        ["Before", "Trim. Log the IMU, the airspeed and all controls."],
        [f"0 to {start} s", "Hold the trim."],
        [f"{start} to {end} s", f"{inputs} {holding}"],
        [f"{end} to {end + start} s", "Let the motion die away."],
        ["At any limit", "Stop the inputs and recover. Repeat the test with smaller ones."],
    ]
    return Notes("Procedure", [(when, what) for when, what in rows])


def input_table(summary: dict[str, Any]) -> Table:
    if summary["shape"] == "multisine":
        rows = [
            [
                surface.capitalize(),
                "{} to {}".format(*summary["inputs_s"]),
                str(len(own["frequency_hz"])),
                f"{own['frequency_hz'][0]:.3f} to {own['frequency_hz'][-1]:.2f}",
                *(f"{own[size]:.2f}{own['unit']}" for size in ("peak", "rms")),
            ]
            for surface, own in summary["multisines"].items()
        ]
        header = ["Control", "Time (s)", "Harmonics", "Band (Hz)", "Peak", "RMS"]
        return Table("Inputs: all controls at once", header, rows)
    rows = [
        [
            each["control"].capitalize(),
            *(
                f"{each['amplitude'] * (-1) ** step:+.1f}{each['unit']} at {time:.1f} s"
                for step, time in enumerate(each["times_s"][:-1])
            ),
            f"{each['times_s'][-1]:.1f} s",
        ]
        for each in summary["multisteps"]
    ]
    header = ["Control", *(f"Step {n}" for n in range(1, len(rows[0]) - 1)), "Back to trim"]
    return Table(f"Inputs: each move takes {summary['ramp_s']:g} s", header, rows)


def harmonic_table(surface: str, multisine: dict[str, Any]) -> Table:
    columns = (multisine[name] for name in ("frequency_hz", "amplitude", "phase_deg"))
    rows = [[f"{f:.5f}", f"{a:.4f}", f"{p:z.1f}"] for f, a, p in zip(*columns, strict=True)]
    return Table(
        surface.capitalize(),
        ["Frequency (Hz)", f"Amplitude ({multisine['unit']})", "Phase (°)"],
        rows,
    )


def limit_table(summary: dict[str, Any]) -> Table:
    def span(own: dict[str, Any], low: float, high: float) -> str:
        digits = {"g": 2, "°/s": 0}.get(own["unit"], 1)
        return " to ".join(f"{own['trim'] + x:z.{digits}f}" for x in (low, high))

    rows = [
        [
            f"{name.capitalize()} ({own['unit']})",
            span(own, -own["limit"], own["limit"]),
            span(own, own["least"], own["greatest"]),
        ]
        for name, own in summary["limits"].items()
    ]
    return Table("Limits to watch", ["", "Stay within", "Expected"], rows)


def sigma_table(summary: dict[str, Any]) -> Table:
    names = ("designed", *BASELINES)
    rows = [
        [name, f"{own['value']:.4g}", *(_percent(own["relative_sigma"][each]) for each in names)]
        for name, own in summary["derivatives"].items()
    ]
    rows.append(["Mean", "", *(_percent(summary["mean_relative_sigma"][each]) for each in names)])
    header = ["Derivative", "Value", *(name.capitalize() for name in names)]
    return Table("Predicted σ, as a share of each derivative", header, rows)


def _metres(metres: float) -> str:
    return f"{metres:,.0f} m"


def _percent(share: float) -> str:
    return f"{100 * share:.{2 if share < 0.1 else 1}f} %"
