"""The summary of an Allan analysis as a sentence, as tables and as an IMU file."""

from typing import Any

from jaxnav.report._tables import KeyFigure, Table, duration

ALL_AXES = "all"
TERMS = ("noise", "bias_instability", "bias_random_walk")
IMU_FILE_MARK = "# An IMU as `jaxnav allan` measured it"
INSTABILITY_NOTE = (
    "The instability is the height of the Allan curve's flat part. IEEE's coefficient B is that "
    "divided by 0.664."
)
_FIGURES = {
    "gyro": {
        "noise_deg_sqrt_h": "°/√h",
        "bias_instability_deg_h": "°/h",
        "bias_random_walk_deg_h_sqrt_h": "°/h/√h",
    },
    "accelerometer": {
        "noise_ug_sqrt_hz": "µg/√Hz",
        "bias_instability_ug": "µg",
        "bias_random_walk_ug_sqrt_h": "µg/√h",
    },
}
_NOT_MEASURED = {"gyro": "turn_on_bias_deg_s", "accelerometer": "turn_on_bias_mg"}


def measured_triads(summary: dict[str, Any]) -> list[str]:
    return [triad for triad in _FIGURES if summary[triad]]


def allan_headline(summary: dict[str, Any]) -> str:
    clauses: list[str] = []
    walks = []
    for triad in measured_triads(summary):
        figures = summary[triad]["axes"][ALL_AXES]
        noise, instability, walk = (
            f"{_value(figures[key])} {unit}" for key, unit in _FIGURES[triad].items()
        )
        both = f"a white noise of {noise} and a bias instability of {instability}"
        clauses.append(f"{triad}s have " + (f"{noise} and {instability}" if clauses else both))
        walks += [f"{walk} in the {triad}s"] * (not walk.startswith("less"))
    walking = f" The bias has a random walk of {' and '.join(walks)}." * bool(walks)
    return f"The {', and the '.join(clauses)}.{walking}"


def allan_figures(summary: dict[str, Any]) -> list[KeyFigure]:
    """The white noise and the bias instability of each triad."""
    figures = []
    for triad in measured_triads(summary):
        for name, (key, unit) in zip(
            ("noise", "instability"), _FIGURES[triad].items(), strict=False
        ):
            figure = summary[triad]["axes"][ALL_AXES][key]
            low, high = map(_digits, figure["interval_95"])
            detail = "an upper limit" if figure["value"] is None else f"{low}–{high} {unit}"
            value = f"{_value(figure, '<')} {unit}"
            figures.append(KeyFigure(f"{triad.capitalize()} {name}", value, detail))
    return figures


def allan_facts(summary: dict[str, Any]) -> str:
    return f"{describe_log(summary)} {INSTABILITY_NOTE}"


def describe_log(summary: dict[str, Any]) -> str:
    rates = dict.fromkeys(f"{summary[x]['rate_hz']:.4g}" for x in measured_triads(summary))
    gaps = max(summary[triad]["gaps"] for triad in measured_triads(summary))
    return (
        f"{duration(summary['end_s'] - summary['start_s'])} at rest, sampled at "
        f"{' and '.join(rates)} Hz, with {gaps or 'no'} gap{'s' * (gaps != 1)}."
    )


def allan_tables(summary: dict[str, Any]) -> list[Table]:
    tables = []
    for triad in measured_triads(summary):
        (noise, density), (floor, unit), (walk, walk_unit) = _FIGURES[triad].items()
        header = ["Axis", f"Noise ({density})", f"Instability ({unit})"]
        header += ["IEEE B", f"Walk ({walk_unit})"]
        rows = [
            [
                axis,
                _cell(x[noise]),
                _cell(x[floor]),
                _value(x[f"ieee_{floor}"], "<"),
                _cell(x[walk]),
            ]
            for axis, x in summary[triad]["axes"].items()
        ]
        tables.append(Table(f"{triad.capitalize()}s (95 % confidence)", header, rows))
    return tables


def imu_file_text(summary: dict[str, Any]) -> str:
    lines = [
        f"{IMU_FILE_MARK}, for --imu. Each figure is the RMS over the axes.",
        "# A log at rest cannot show the errors that are commented out. Fill them in from the",
        "# datasheet, or they are taken from the grade consumer.",
        "format_version = 1",
    ]
    for triad in measured_triads(summary):
        lines += ["", f"[{triad}]"]
        for key in _FIGURES[triad]:
            figure = summary[triad]["axes"][ALL_AXES][key]
            if figure["value"] is not None:
                lines.append(f"{key} = {figure['value']:.4g}")
            elif "random_walk" not in key:
                lines.append(f"{key} = {figure['interval_95'][1]:.4g}  # an upper limit")
        unknown = _NOT_MEASURED[triad], "scale_factor_percent", "misalignment_deg"
        lines += [f"# {key} =" for key in unknown]
    return "\n".join(lines) + "\n"


def _digits(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def _value(figure: dict[str, Any], below: str = "less than") -> str:
    if figure["value"] is None:
        return f"{below} {_digits(figure['interval_95'][1])}"
    return _digits(figure["value"])


def _cell(figure: dict[str, Any]) -> str:
    low, high = map(_digits, figure["interval_95"])
    return _value(figure, "<") + ("" if figure["value"] is None else f" ({low}–{high})")
