"""Unit spellings, and their conversion to s, km/h, A, V, W, °C, m, km, Ah and rise over run."""

import math
import re
import unicodedata

import numpy as np

from cosim.foundations.files.records import Floats


def _spellings(factors: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in factors.items() for name in names.split()}


# Keys are written as `unit_key` leaves them, so "m/s" is the "ms" of speed.
FACTORS = {
    "time": _spellings(
        {
            "s sec secs second seconds sek ssxxx": 1.0,
            "ms msec millis millisecond milliseconds": 1e-3,
            "us usec microseconds": 1e-6,
            "ns nanoseconds": 1e-9,
            "min mins minute minutes": 60.0,
            "h hr hrs hour hours": 3600.0,
            "d day days": 86400.0,
        }
    ),
    "speed": _spellings(
        {
            "kmh kph kmph kmhr kmhour kilometershour kilometreshour": 1.0,
            "mph mih mihr mileh milesh mileshour": 1.609344,
            "ms mps msec ms1 meterssecond metressecond": 3.6,
            "fts fps ftsec": 1.09728,
            "kn kt kts knot knots": 1.852,
        }
    ),
    "current": _spellings(
        {
            "a amp amps ampere amperes": 1.0,
            "ma mamps milliamps milliampere": 1e-3,
            "ua": 1e-6,
            "ka": 1e3,
        }
    ),
    "power": _spellings({"w watt watts": 1.0, "kw": 1e3}),
    "voltage": _spellings({"v volt volts vdc": 1.0, "mv millivolts": 1e-3, "kv": 1e3}),
    "temperature": _spellings(
        {
            "c degc oc celsius degreec degreesc degcelsius degreescelsius gradc": 1.0,
            "k degk kelvin": 1.0,
            "f degf fahrenheit degreesf": 5 / 9,
        }
    ),
    "grade": _spellings(
        {
            "ratio fraction frac mm riserun": 1.0,
            "% percent pct perc": 0.01,
            "‰ permille": 0.001,
            "deg degree degrees": math.pi / 180,
            "rad radians": 1.0,
        }
    ),
    "elevation": _spellings({"m meter meters metre metres": 1.0, "ft feet": 0.3048, "km": 1e3}),
    "distance": _spellings({"km": 1.0, "m": 1e-3, "mi mile miles": 1.609344}),
    "capacity": _spellings(
        {"ah ahr amphr amphours": 1.0, "mah mahr mamphr": 1e-3, "uah": 1e-6, "as": 1 / 3600}
    ),
    "soc": _spellings({"% percent pct": 0.01}),
}
CHOICES = {
    "time": "s, ms, min, h or d",
    "speed": "km/h, mph or m/s",
    "current": "A or mA",
    "voltage": "V or mV",
    "power": "W or kW",
    "temperature": "C, K or F",
    "grade": "percent, ratio, deg or rad",
    "elevation": "m or ft",
    "capacity": "Ah or mAh",
}
# Known only so that a column in one of them is not taken for something else.
_OTHER = _spellings({"mw wh kwh mwh watthr mwatthr ohm ohms mohm nm rpm hz ms2 vs cnt": 1.0})
KNOWN = frozenset(_OTHER).union(*FACTORS.values())


def unit_key(spelling: str) -> str:
    plain = unicodedata.normalize("NFKC", spelling).lower().replace("μ", "u")
    if plain.strip("[]() ") == "°":
        return "deg"
    # Dropping all else also drops a degree sign that a wrong code page has garbled.
    return re.sub(r"(?<![a-z])(per|in)(?![a-z])(?=.)|[^a-z0-9%‰]", "", plain)


def convert(values: Floats, quantity: str, key: str) -> Floats:
    factor = FACTORS[quantity][key]
    if quantity == "temperature":
        zero_c = 32.0 if factor != 1 else 273.15 if "k" in key else 0.0
        return (values - zero_c) * factor
    if quantity == "grade" and key.startswith(("deg", "rad")):
        return np.tan(values * factor)
    return values * factor
