"""A folder that JSBSim loads as an aircraft: the airframe, and initial conditions at a trim."""

import os
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

from jaxnav import InputError
from jaxnav.aircraft import Aircraft, AircraftFile, Trim, describe_aircraft
from jaxnav.files import claim_outputs, write_text
from sysid.export._jsbsim_controls import flight_control, trim_commands
from sysid.export._jsbsim_loads import aerodynamics, thrust
from sysid.export._jsbsim_start import initial_conditions, trim_without_sideslip
from sysid.export._jsbsim_xml import element, format_document, location

_INITIAL = "reset00"
_MARK = "Written by jaxnav, which replaces this file when it exports here again."


def save_jsbsim(
    aircraft: Aircraft,
    folder: str | Path,
    condition: Trim,
    height: float,
    inputs: Sequence[str | Path] = (),
) -> list[Path]:
    """Write a folder that JSBSim loads as an aircraft of the folder's name.

    Other files in the folder are left alone. The aircraft has these properties:

    - `fcs/aileron-cmd-norm`, `fcs/elevator-cmd-norm` and `fcs/rudder-cmd-norm`: ±1 is
      `surface_limit_deg`. As usual in JSBSim, positive rolls right, pitches down and yaws left.
      The three `fcs/*-trim-cmd-norm` are added to them.
    - `fcs/flap-cmd-norm`: 1 is 40°.
    - `fcs/left-aileron-pos-rad`, `fcs/elevator-pos-rad`, `fcs/rudder-pos-rad` and
      `fcs/flap-pos-rad`: the model's own deflections, with the signs of its file.
    - `fcs/throttle-cmd-norm[i]`: each engine's throttle, from 0 to 1.
    - `external_reactions/thrust-i/magnitude`: its thrust in lbf. JSBSim's own engines only carry
      the throttles, and read zero.
    - `aero/coefficient/lift` and so on: the coefficients, with variables under `aero/variable/`.
    - `accelerations/a-pilot-x-ft_sec2` and those of y and z: the specific force at the IMU, which
      is also the origin of the structural frame.

    It differs from jaxnav's aircraft in these ways:

    - JSBSim's velocities, α and β are those at the centre of gravity, and not at the IMU.
    - The rate of α is JSBSim's, which is one step old and leaves out gusts.
    - There is no landing gear. Fuel burns, but the engines do not stop when it is gone.

    The initial conditions are a trim at the equator, heading north. They cannot hold controls, so
    a comment lists those. An asymmetric aircraft is banked and has no sideslip, because JSBSim's
    linearisation can give NaN with sideslip. An aircraft without a rudder keeps its wings level,
    and needs JSBSim's longitudinal trim, mode 0.

    At its first step the aircraft chooses JSBSim's second-order integrators for rotation, because
    the default ones distort the Dutch roll. Set `simulation/integrator/*` after `run_ic` to differ.

    Args:
        aircraft: An aircraft that a file can hold, as `describe_aircraft` says.
        folder: The folder, which is created. It gets `NAME.xml` and `reset00.xml`.
        condition: The result of `trim` for this aircraft, for the initial conditions.
        height: The height of that trim in metres.
        inputs: Files that must not be replaced.

    Returns:
        The aircraft's file, and that of the initial conditions.

    Raises:
        InputError: If the aircraft cannot be written, or one of the two files is there already
            and is not an earlier export.
    """
    folder = Path(folder).expanduser()
    name = Path(os.path.abspath(folder)).name
    if name.lower() in ("", _INITIAL) or folder.suffix.lower() == ".xml" or folder.is_file():
        raise InputError(f"{folder}: give a folder with the aircraft's name, like out/trainer.")
    file = describe_aircraft(aircraft)
    start = trim_without_sideslip(aircraft, condition, height)
    commands = trim_commands(file, start.controls).items()
    hint = "For the controls, set simulation/do_simple_trim, or these:\n"
    hint += "".join(f"  {command} = {round(value, 8) + 0.0}\n" for command, value in commands)
    texts = {
        folder / f"{name}.xml": format_document(_airframe(file, name), _MARK),
        folder / f"{_INITIAL}.xml": format_document(
            initial_conditions(start, _INITIAL), f"{_MARK}\n{hint}"
        ),
    }
    with claim_outputs(list(texts), inputs):
        for path in filter(Path.exists, texts):
            _refuse_foreign(path)
        for path, text in texts.items():
            write_text(path, text)
    return list(texts)


def _refuse_foreign(path: Path) -> None:
    with path.open("rb") as existing:
        if _MARK.encode() not in existing.read(200):
            raise InputError(
                f"{path}: is not an earlier export, so it is left alone. Choose another folder, or "
                "delete that file."
            )


def _airframe(file: AircraftFile, name: str) -> Element:
    return element(
        "fdm_config",
        element("fileheader", element("description", f"The jaxnav aircraft {file.name}")),
        _metrics(file),
        _mass_balance(file),
        element("ground_reactions"),
        thrust(file),
        _propulsion(file),
        flight_control(file),
        aerodynamics(file),
        name=name,
        version="2.0",
        release="PRODUCTION",
    )


def _metrics(file: AircraftFile) -> Element:
    geometry = file.geometry
    return element(
        "metrics",
        element("wingarea", geometry.wing_area_m2, unit="M2"),
        element("wingspan", geometry.span_m, unit="M"),
        element("chord", geometry.chord_m, unit="M"),
        location(geometry.aerodynamic_reference_m, name="AERORP"),
        # JSBSim then gives the IMU's specific force as the pilot's acceleration.
        location(geometry.imu_m, name="EYEPOINT"),
        location(geometry.imu_m, name="VRP"),
    )


def _mass_balance(file: AircraftFile) -> Element:
    mass = file.mass
    # JSBSim takes the tensor's own xz element, but the other two products as our files do.
    inertia = mass.inertia_kg_m2.model_dump() | {"xz": -mass.inertia_kg_m2.xz}
    points = (
        element(
            "pointmass",
            element("weight", point.mass_kg, unit="KG"),
            location(point.position_m),
            name=point.name,
        )
        for point in mass.points
    )
    return element(
        "mass_balance",
        *(element(f"i{axes}", value, unit="KG*M2") for axes, value in inertia.items()),
        element("emptywt", mass.mass_kg, unit="KG"),
        location(mass.centre_of_gravity_m, name="CG"),
        *points,
    )


def _propulsion(file: AircraftFile) -> Element:
    """Build the tanks, and powerless engines that give JSBSim's trim its throttles."""
    engines = (
        element(
            "engine",
            element("electric_engine", element("power", 0, unit="WATTS"), name="throttle"),
            element("thruster", location(engine.position_m), element("direct", name="none")),
        )
        for engine in file.engines
    )
    tanks = (
        element(
            "tank",
            location(point.position_m),
            element("capacity", point.fuel_kg, unit="KG"),
            element("contents", point.fuel_kg, unit="KG"),
            type="FUEL",
        )
        for point in file.mass.points
        if point.fuel_kg
    )
    return element("propulsion", *engines, *tanks)
