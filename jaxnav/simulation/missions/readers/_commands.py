"""MAVLink's mission commands (MAV_CMD), and why some of them are not flown."""

from enum import IntEnum


class Command(IntEnum):
    """The commands that shape the route or the geofence."""

    NAV_WAYPOINT = 16
    NAV_LOITER_UNLIM = 17
    NAV_LOITER_TURNS = 18
    NAV_LOITER_TIME = 19
    NAV_RETURN_TO_LAUNCH = 20
    NAV_LAND = 21
    NAV_TAKEOFF = 22
    NAV_CONTINUE_AND_CHANGE_ALT = 30
    NAV_LOITER_TO_ALT = 31
    NAV_ARC_WAYPOINT = 36
    NAV_SPLINE_WAYPOINT = 82
    NAV_VTOL_TAKEOFF = 84
    NAV_VTOL_LAND = 85
    NAV_PAYLOAD_PLACE = 94
    DO_JUMP = 177
    DO_CHANGE_SPEED = 178
    DO_SET_HOME = 179
    JUMP_TAG = 600
    DO_JUMP_TAG = 601
    NAV_FENCE_POLYGON_VERTEX_INCLUSION = 5001
    NAV_FENCE_POLYGON_VERTEX_EXCLUSION = 5002
    NAV_FENCE_CIRCLE_INCLUSION = 5003
    NAV_FENCE_CIRCLE_EXCLUSION = 5004
    NAV_FENCE_HOME_CIRCLE_INCLUSION = 5005


DO_LAND_START, ROI_WPNEXT_OFFSET, ROI_NONE, CAM_TRIGG_DIST = 189, 196, 197, 206
IMAGE_STOP_CAPTURE, VIDEO_STOP_CAPTURE, RALLY_POINT = 2001, 2501, 5100
FENCE_COMMANDS = range(5001, 5006)

NOT_SIMULATED = "is not simulated, but could move the aircraft"
UNKNOWN = "is unknown, and could move the aircraft"
_SKIPPED = {
    "works a camera": {
        80: "NAV_ROI",
        195: "DO_SET_ROI_LOCATION",
        ROI_WPNEXT_OFFSET: "DO_SET_ROI_WPNEXT_OFFSET",
        ROI_NONE: "DO_SET_ROI_NONE",
        198: "DO_SET_ROI_SYSID",
        200: "DO_CONTROL_VIDEO",
        201: "DO_SET_ROI",
        202: "DO_DIGICAM_CONFIGURE",
        203: "DO_DIGICAM_CONTROL",
        204: "DO_MOUNT_CONFIGURE",
        205: "DO_MOUNT_CONTROL",
        CAM_TRIGG_DIST: "DO_SET_CAM_TRIGG_DIST",
        214: "DO_SET_CAM_TRIGG_INTERVAL",
        220: "DO_MOUNT_CONTROL_QUAT",
        260: "OBLIQUE_SURVEY",
        530: "SET_CAMERA_MODE",
        531: "SET_CAMERA_ZOOM",
        532: "SET_CAMERA_FOCUS",
        534: "SET_CAMERA_SOURCE",
        1000: "DO_GIMBAL_MANAGER_PITCHYAW",
        1001: "DO_GIMBAL_MANAGER_CONFIGURE",
        2000: "IMAGE_START_CAPTURE",
        IMAGE_STOP_CAPTURE: "IMAGE_STOP_CAPTURE",
        2003: "DO_TRIGGER_CONTROL",
        2500: "VIDEO_START_CAPTURE",
        VIDEO_STOP_CAPTURE: "VIDEO_STOP_CAPTURE",
    },
    "works a payload": {
        181: "DO_SET_RELAY",
        182: "DO_REPEAT_RELAY",
        183: "DO_SET_SERVO",
        184: "DO_REPEAT_SERVO",
        187: "DO_SET_ACTUATOR",
        211: "DO_GRIPPER",
        216: "DO_SPRAYER",
        42600: "DO_WINCH",
    },
    "only times other commands": {
        112: "CONDITION_DELAY",
        114: "CONDITION_DISTANCE",
        4501: "CONDITION_GATE",
    },
    "only marks a place in the mission": {
        188: "DO_RETURN_PATH_START",
        DO_LAND_START: "DO_LAND_START",
    },
    "applies only on the ground or in a hover": {93: "NAV_DELAY", 115: "CONDITION_YAW"},
    "does not change the route": {
        207: "DO_FENCE_ENABLE",
        210: "DO_INVERTED_FLIGHT",
        212: "DO_AUTOTUNE_ENABLE",
        215: "DO_SET_RESUME_REPEAT_DIST",
        223: "DO_ENGINE_CONTROL",
        2520: "AIRFRAME_CONFIGURATION",
    },
    "the whole route is flown on the wing": {3000: "DO_VTOL_TRANSITION"},
    "a return always goes home": {5000: "NAV_FENCE_RETURN_POINT", RALLY_POINT: "NAV_RALLY_POINT"},
    NOT_SIMULATED: {
        23: "NAV_LAND_LOCAL",
        24: "NAV_TAKEOFF_LOCAL",
        25: "NAV_FOLLOW",
        34: "DO_ORBIT",
        35: "DO_FIGURE_EIGHT",
        83: "NAV_ALTITUDE_WAIT",
        92: "NAV_GUIDED_ENABLE",
        113: "CONDITION_CHANGE_ALT",
        176: "DO_SET_MODE",
        180: "DO_SET_PARAMETER",
        185: "DO_FLIGHTTERMINATION",
        186: "DO_CHANGE_ALTITUDE",
        191: "DO_GO_AROUND",
        192: "DO_REPOSITION",
        193: "DO_PAUSE_CONTINUE",
        208: "DO_PARACHUTE",
        217: "DO_SEND_SCRIPT_MESSAGE",
        218: "DO_AUX_FUNCTION",
        222: "DO_GUIDED_LIMITS",
        224: "DO_SET_MISSION_CURRENT",
        42702: "NAV_SCRIPT_TIME",
        42703: "NAV_ATTITUDE_TIME",
    },
}
REASONS = {number: reason for reason, names in _SKIPPED.items() for number in names}
NAMES = {int(command): command.name for command in Command} | {
    number: name for names in _SKIPPED.values() for number, name in names.items()
}
