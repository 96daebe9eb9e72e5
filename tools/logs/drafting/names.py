"""How well a column's or a signal's name and unit fit one of Yawline's signals."""

import dataclasses
import functools
import re

from yawline.dbc.signals import WHEEL_NAMES
from yawline.dbc.units import recognise
from yawline.numerics.tables.units import is_unit

OWN_NAME = 10.0  # the score of a name that is Yawline's own
LEAST_BITS = 7  # fewer make a flag or a state

_ACCELERATION = r"(a|g|acc|accel\w*|acl|g ?force|beschl\w*)"
_CORNERS = {
    "fl": r"fl|lf|vl|flh|fr?o?n?t l(eft|h)?|l(eft)? fr?o?nt",
    "fr": r"fr|rf|vr|frh|fr?o?n?t r(ight|h)?|r(ight)? fr?o?nt",
    "rl": r"rl|lr|hl|bl|rlh|(rear|back|bck) l(eft|h)?|l(eft)? (rear|back)",
    "rr": r"rr|hr|br|rrh|(rear|back|bck) r(ight|h)?|r(ight)? (rear|back)",
}
_ANY_CORNER = "|".join(_CORNERS.values())
_SPEED = r"speed|spd|vel|velocity|v|geschw\w*"
_WHEEL_SPEED = (
    r"wheels?|whl|wheelspeed|whlspeed|ws|wss|rad\w*",
    rf"{_SPEED}|w|rpm|omega|ws|wss|wh\w*speed|radgeschw\w*",
)
# For each signal, the ways to recognise it, the surest first: all patterns of one way have to be among a name's words.
_WAYS: dict[str, list[tuple[str, ...]]] = {
    "t": [("time|timestamps?|zeit|tout",), ("^column 1$",)],
    "steer": [("^delta$",), ("road", "wheel", "angle")],
    "steer_wheel": [
        (r"steering|steer|sas|lws|lwi|st w|str whl", r"angle|angl|ang|agl|lenk(rad)?winkel"),
        (r"swa|handwheel|steerangle|lenk(rad)?winkel|lrw",),
        (r"steer\w*|ste?r|ste|strg", "angle|ang|an|agl|pos|position"),
        (r"steering|steered|steer",),
    ],
    "yaw_rate": [
        ("yaw", "rate|rt|velocity|vel|speed|w"),
        (r"yawrate|gierrate|giergeschw\w*",),
        (r"gyr\w*|omega|rate|angular|rot", "z|yaw"),
        ("r", "imu"),
        ("^(psi ?(p|dot)|gyroz|wz)$",),
    ],
    "ax": [(_ACCELERATION, r"x|long?|lgt|longitudinal|inline|forward"), (r"^ax|ax$|accx|accelx|l(ae|ä)ngsbeschl\w*",)],
    "ay": [(_ACCELERATION, r"y|lat|lateral"), (r"ay|accy|accely|querbeschl\w*",)],
    "vx": [
        ("vehicle|veh|ground|gps|car|fzg", _SPEED),
        ("v|vel|velocity|speed", "x|long?|longitudinal|forward"),
        ("vx|vehspd|vehiclespeed",),
        (r"^(speed|velocity|geschwindigkeit)( (kph|kmh|km h|mph|mps|m s))?$",),
    ],
    **{f"wheel_speed_{w}": [(*_WHEEL_SPEED, _CORNERS[w]), ("speed|spd|wheels?", _CORNERS[w])] for w in WHEEL_NAMES},
    "throttle": [(r"gas|acc\w*", "pedal|ped|pdl"), ("throttle|tps|apps",)],
    "beta": [(r"sideslip|beta|schwimmwinkel",), ("side|body|vehicle|chassis", "slip"), ("slip", "angle")],
    "vy": [("v|vel|velocity|speed", "y|lat|lateral"), ("vy",)],
}
# Requests, limits, offsets, flags and the like, which carry a measurement's name and are none.
_NO_READING = (
    r"stat\w*|sts|diag\w*|(in)?valid\w*|vld|err\w*|fault\w*|fail\w*|flt|qf|q|qbit|qual\w*|ok|flag|bit|mask|enable\w*"
    r"|avail\w*|active|mode|type|source|unit|units|sign|vz|dir\w*|cmd|command\w*|req\w*|rq|rqst|demand\w*|dem|desired?"
    r"|des|dsrd|target|tgt|trg|set|setpoint|sp|soll\w*|ctrl|control|limit\w*|lim|max\w*|min|minimum|peak|thr|threshold"
    r"|offset|offs|offst|ofs|cs|id|bias|zero|cal|calib\w*|comp|correction|gain|factor|ratio|std|stddev|sigma|var|variance|accuracy"
    r"|pul|puls\w*|tick\w*|count\w*|cnt|ctr|crc|checksum|temp\w*|pressure|torque|trq|tq|moment|jerk|grad|gradient"
    r"|slope|diff\w*|warn\w*|pred\w*|model|nominal|cruise|obj\w*|lead|rel|relative|lane|path|trailer|trlr|wind|fan|fine"
    r"|fraction|pressed|switch|released|lap|best|last|prev\w*|height|damper|susp\w*|distance|dist|voltage"
)
_OTHER_QUANTITY = {
    "t": "utc|gps|date|delta|sample|diff|run|sector|segment",
    "steer": f"rate|{_SPEED}",
    "steer_wheel": f"rate|rt|dot|{_SPEED}|acc|accel\\w*|rear|motor|button\\w*|force|current",
    "yaw_rate": "acc|accel\\w*|x|y|roll|pitch",
    "ax": f"pedal|z|vert\\w*|angular|ang|yaw|roll|pitch|gyr\\w*|{_ANY_CORNER}",
    "ay": f"pedal|z|vert\\w*|angular|ang|yaw|roll|pitch|gyr\\w*|{_ANY_CORNER}",
    "vx": f"y|z|lat|lateral|vert\\w*|yaw|roll|pitch|angular|engine|motor|acc|accel\\w*|{_ANY_CORNER}",
    "vy": f"angular|yaw|roll|pitch|acc|accel\\w*|{_ANY_CORNER}",
    "beta": f"rate|dot|tyre|tire|wheel|axle|front|rear|f|r|alpha|{_ANY_CORNER}",
    **{f"wheel_speed_{wheel}": "slip|angle|acc|accel\\w*|load|force|motor|brake|travel" for wheel in WHEEL_NAMES},
}
_MEASURED = r"act|actl|actual|meas\w*|ist|imu|sensor"
_OWNER = "esp|esc|abs|dsc|brk|bremse|sas|lwi"  # the control units that have these sensors
_SECOND_HAND = (
    r"est\w*|ref|calc\w*|filt\w*|avg|average|raw|disp\w*|dash|cluster|clu|"
    r"nav\w*|rough|slow|ui|gps|redundant|secondary|alt|\d+"
)
_OTHER_MESSAGE = (
    r"cmd|command|req\w*|lka\w*|acc|radar|camera|cam|obj\w*|track|hud|park\w*|ipas|das|adas|nav\w*|diag\w*|debug"
)


@dataclasses.dataclass(frozen=True)
class Candidate:
    source: str  # as a map names it
    name: str
    unit: str
    group: str = ""  # its message
    bits: int = 64


@functools.lru_cache(maxsize=100_000)
def words_of(name: str) -> str:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", parted.lower()))


def has(words: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))


def score(name: str, candidate: Candidate) -> float:
    """0 for no match. A fitting unit and a word for a measurement count for it, and each further word against it."""
    words = words_of(candidate.name)
    if words == words_of(name):
        return OWN_NAME
    way = next((n for n, way in enumerate(_WAYS.get(name, [])) if all(has(words, part) for part in way)), None)
    if way is None or candidate.bits < LEAST_BITS or has(words, f"{_NO_READING}|{_OTHER_QUANTITY.get(name, 'cmd')}"):
        return 0.0
    unit = unit_of(name, candidate)
    if unit is None and is_unit(candidate.unit):
        return 0.0
    group = words_of(candidate.group)
    merits = 2.0 * (unit is not None) + 0.5 * has(f"{words} {group}", _MEASURED) + 0.2 * has(f"{words} {group}", _OWNER)
    demerits = 0.3 * way + 0.6 * has(words, _SECOND_HAND) + 2.5 * has(group, _OTHER_MESSAGE) + len(words.split()) / 100
    return max(5.0 + merits - demerits, 0.1)


def unit_of(name: str, candidate: Candidate) -> str | None:
    """As the file states it, or as the name ends: steer_deg, yaw_deg_s, speed_kph."""
    ending = re.search(r" ((?:deg|rad|m) s(?: 2)?|km h|[a-z]+(?: 2)?)$", words_of(candidate.name))
    in_name = recognise(ending[1].replace(" 2", "2").replace(" ", "/"), name) if ending else None
    return (recognise(candidate.unit, name) if candidate.unit.strip("-") else None) or in_name
