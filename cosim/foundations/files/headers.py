"""What a header means: its words, its unit, and how well it fits each role."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from cosim.foundations.files.units import FACTORS, KNOWN, unit_key


@dataclass(frozen=True, slots=True)
class Role:
    """A header fits if it has one of `names` (or only a unit of the quantity) and no `never`."""

    quantity: str | None
    names: str
    better: str = ""
    worse: str = ""
    never: str = ""
    needs: str = ""
    # Symbols count only alone or beside known words: the "t" of "t_s", not of "dV/d t".
    symbols: str = ""


_NOT_THE_BATTERY = (
    "heater motor inverter charger aux load sense ac cabin coolant fan pump lv adapter oxygen dcdc"
)
_NOT_A_READING = (
    "limit lim range set setpoint control request requested ratio delta diff rate crate"
)
_AIR = "ambient amb chamber environment env air outside oven room umgebung umgebungstemperatur"
_HEAT = "temperature temp temperatur thermocouple umgebungstemperatur"
_CHARGE = "capacity cap kapazitat"
_PACK = "battery batt bat pack terminal measured hv"
_IN, _OUT = "charge charging chg", "discharge discharging dchg dis"

ROLES = {
    "time": Role(
        "time",
        "time timestamp zeit temps tiempo date datetime datum duration tout",
        better="test total prog program elapsed run cumulative",
        worse="step phase date datetime datum stamp timestamp absolute dpt duration gps",
        never=f"delta dt start end {_IN} {_OUT} constant",
        symbols="t",
    ),
    "speed": Role(
        "speed",
        "speed velocity vel spd geschwindigkeit vitesse velocidad",
        better="actual vehicle veh obd",
        worse="target schedule wheel gps average",
        never="motor engine fan pump wind limit max min angular vertical error accuracy valid "
        "battery batt bat cell",
        symbols="v",
    ),
    "distance": Role("distance", "distance dist odometer odo", never="empty range remaining"),
    "latitude": Role(None, "latitude lat", never="acc accel acceleration accuracy error"),
    "longitude": Role(None, "longitude lon lng long", never="acc accel acceleration term"),
    "grade": Role("grade", "grade slope gradient incline inclination steigung pente"),
    "elevation": Role(
        "elevation", "elevation elev altitude alt height hohe hoehe", never="accuracy valid"
    ),
    "voltage": Role(
        "voltage",
        "voltage volt vol spannung tension potential ecell ewe",
        better=f"{_PACK} ecell",
        never=f"{_NOT_THE_BATTERY} {_NOT_A_READING} max min open ocv charge end start",
        symbols="v u e",
    ),
    "current": Role(
        "current",
        "current curr cur strom courant corriente",
        better=_PACK,
        never=f"{_NOT_THE_BATTERY} {_NOT_A_READING} max min density time charge discharge",
        symbols="i",
    ),
    "power": Role(
        "power",
        "power pwr leistung puissance",
        better=_PACK,
        never=f"{_NOT_THE_BATTERY.replace(' load', '')} limit lim max min engine wheel heat "
        "heating cooling loss density time",
        symbols="p",
    ),
    "c_rate": Role(None, "crate", never=f"{_IN} {_OUT} limit lim max min"),
    "soc": Role("soc", "soc", worse="displayed estimated", never="max min limit target dod"),
    "ambient": Role("temperature", _AIR, worse="sensor", never="humidity pressure flow intake"),
    "temperature": Role(
        "temperature",
        _HEAT,
        better="battery batt bat cell pack hv measured mid surface surf",
        worse="max min pos neg positive negative",
        never=f"{_AIR} {_NOT_A_READING} heater motor inverter cabin coolant cool "
        "exchanger defrost forecast vent footweel head inlet outlet engine oil intake "
        "catalyst lv cycle",
        symbols="t",
    ),
    # A car logs its cabin's coolant too, so the header must say that it is the battery's.
    "coolant": Role(
        "temperature",
        "coolant",
        needs="battery batt bat pack",
        never=f"{_NOT_A_READING} flow level pressure pump valve heater power speed duty",
    ),
    "counter": Role("capacity", f"{_CHARGE} accu", never=f"{_IN} {_OUT} prev step", symbols="q"),
    "charged": Role("capacity", _CHARGE, needs=_IN, never=_OUT, symbols="q"),
    "capacity": Role(
        "capacity",
        f"{_CHARGE} qd qdischarge",
        better=_OUT,
        never=f"{_IN} rated nominal retention loss fade specific spec",
        symbols="q",
    ),
    "cycle": Role(None, "cycle cycles cyc zyklus efc", never="time level life sec type label"),
    "cell": Role(None, "cell battery barcode", never=f"{_HEAT} {_CHARGE} voltage current type"),
    "mode": Role(None, "state status mode md type label", never="charge health"),
}  # fmt: skip

# Phrases whose words would mislead one by one.
_PHRASES = {
    r"state.?of.?charge|(?-i:SoC)": " soc ",
    r"(?<![\d.])1[24] ?v(olts?)?(?![a-z])|low.?voltage": " lv ",
    r"(?<![a-z])o2(?!\d)": " oxygen ",
    r"(?<![a-z])c[-_ ]?rate|^(current|rate|load) ?[\[(/] ?c[\])]?$": " crate ",
    r"ewe ?- ?ece": " ecell ",
    r"test.?cell": " chamber ",
}
# Chinese testers and Russian phone apps write their own script.
_PHRASES |= {
    "电压|電壓|напряжение": " voltage ",
    r"电流|電流|\bток\b": " current ",
    "时间|時間|время": " time ",
    "温度|溫度|температура": " temperature ",
    "速度|скорость": " speed ",
    "工步": " step ",
    "总|測試|测试": " total ",
    "容量": " capacity ",
    "放电": " discharge ",
    "充电": " charge ",
    "循环": " cycle ",
    "кислород": " oxygen ",
    "средняя": " average ",
}
_NEUTRAL = (
    "log vec data da reess road index number no id of in qo value mean avg relative dc ev unix "
    "epoch device ans simout signal"
)
_WORDS = frozenset(_NEUTRAL.split()).union(
    *(f"{r.names} {r.better} {r.worse} {r.never} {r.needs}".split() for r in ROLES.values())
)
# These short words would cut others apart, as in "plate" or "along".
_WHOLE_ONLY = {"lat", "lon", "lng", "long", "acc", "term"}
_PIECES = sorted(
    (_WORDS - _WHOLE_ONLY) | {unit for unit in KNOWN if len(unit) > 2}, key=lambda w: (-len(w), w)
)
_DEGREES = ("deg", "degree", "degrees")
_OWN_UNITS = {"latitude": _DEGREES, "longitude": _DEGREES, "c_rate": ("c", "h")}
_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")


@dataclass(frozen=True, slots=True)
class Header:
    words: tuple[str, ...]
    unit: str | None = None
    # Text in brackets that is no unit we know.
    strange_unit: str | None = None


@lru_cache(maxsize=4096)
def parse_header(header: str) -> Header:
    header = header[:200]
    for phrase, word in _PHRASES.items():
        header = re.sub(phrase, word, header, flags=re.IGNORECASE)
    unit = strange = None
    for inside in _BRACKETS.findall(header):
        key = unit_key(inside)
        if key in KNOWN:
            unit = key
        elif set(_words(inside)) <= _WORDS | {"q"}:
            header += f" {inside}"
        else:
            strange = inside
    words = _words(_BRACKETS.sub(" ", header))
    if unit is None:
        words, unit = _split_unit(words)
    return Header(tuple(words), unit, None if unit else strange)


def _split_unit(words: list[str]) -> tuple[list[str], str | None]:
    for length in (3, 2, 1):
        key = unit_key(" ".join(words[-length:]))
        if len(words) >= length and key in KNOWN:
            # A bare "v" is as often a speed as it is volts.
            return (words, None) if words == ["v"] else (words[:-length], key)
    return words, None


def _words(text: str) -> list[str]:
    text = re.sub(r"°(?!\s*[CFKcfk])", " deg ", text.replace("º", "°").replace("Â", ""))
    text = unicodedata.normalize("NFKD", text).replace("μ", "u")
    text = re.sub(r"[\u0300-\u036f]", "", text)
    words: list[str] = []
    for token in re.findall(r"[A-Za-z]+|[%‰]", text):
        # By vocabulary first, so that "ProgTime", "PROGTIME" and "progtime" read alike.
        for part in [token] if _segments(token.lower()) else _humps(token):
            words += _segments(part.lower()) or [part.lower()]
    return words


def _humps(token: str) -> list[str]:
    if token.lower() in KNOWN:
        return [token]
    return re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", token)


@lru_cache(maxsize=4096)
def _segments(token: str, first: bool = True) -> tuple[str, ...]:
    if token in _WORDS or token in KNOWN:
        return (token,) if first or len(token) > 1 else ()
    for piece in [*_PIECES, *("tviu" if first else "")]:
        if token.startswith(piece) and (rest := _segments(token[len(piece) :], False)):
            return (piece, *rest)
    return ()


@lru_cache(maxsize=16384)
def fit(header: str, role_name: str) -> int:
    """Score a header for a role: 0 is no fit, and the highest score in a table wins."""
    if header.removeprefix("column ").isdecimal():
        return 0
    role, parsed = ROLES[role_name], parse_header(header)
    words = set(parsed.words)
    right_unit = role.quantity is not None and parsed.unit in FACTORS[role.quantity]
    right_unit |= parsed.unit in _OWN_UNITS.get(role_name, ())
    if (parsed.unit and not right_unit) or words & set(role.never.split()):
        return 0
    if role.needs and not words & set(role.needs.split()):
        return 0
    symbols = words & set(role.symbols.split())
    unknown = words - _WORDS - symbols
    if words & set(role.names.split()):
        score = 40
    elif symbols and not unknown and (right_unit or not _names_a_quantity(words)):
        # Without a unit, t is time and T is temperature.
        score = 30 if symbols != {"t"} or ("T" in header) == (role_name != "time") else 25
    elif (
        role.quantity
        and right_unit
        and _unit_says_it_all(role_name, parsed)
        and not _names_a_quantity(words)
    ):
        score = 20
    else:
        return 0
    score += 4 * len(words & set(role.better.split())) - 6 * len(words & set(role.worse.split()))
    return max(1, score - 5 * len(unknown))


def _names_a_quantity(words: set[str]) -> bool:
    return any(words & set(role.names.split()) for role in ROLES.values() if role.quantity)


def _unit_says_it_all(role_name: str, header: Header) -> bool:
    """True of "cycMps" or "Amps", but not of a percentage or a length, which can be anything."""
    vague = ("grade", "elevation", "ambient", "coolant", "distance", "soc")
    if role_name in vague or not set(header.words) <= _WORDS:
        return False
    # A last letter C or F is a temperature only beside a word for the battery or a probe.
    if header.unit in ("c", "f", "k") and header.words:
        return bool(set(header.words) & {"aux", *ROLES["temperature"].better.split()})
    return header.unit != "ms" or role_name == "speed"
