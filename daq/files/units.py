"""Units as files spell them, and the conversion between two of one kind."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from daq.readings import Floats

_DEGREES = r"(?:â?[°º˚\ufffd?o]|deg(?:rees?)?|grad)?(c|f|k|celsius|centigrade|fahrenheit|kelvin)°?"
_SCALES = {"c": (9, 160), "f": (5, 0), "k": (9, -2298.35)}  # five times Fahrenheit is a * value + b
_POUND, _GALLON, _CUBIC_FOOT = 0.45359237, 3.785411784, 28.316846592
_SIZES: dict[str, dict[str, float]] = {
    "pressure": {
        "pa": 1,
        "hpa mbar": 100,
        "kpa": 1000,
        "bar": 1e5,
        "psi": 6894.757293168,
        'inh2o inwc inwg iwc "wc "h2o': 249.08891,
        "mmh2o mmwc": 9.80665,
        "inhg": 3386.389,
        "mmhg": 133.322387415,
    },
    "mass": {"g": 0.001, "kg kgs": 1, "lb lbs pounds": _POUND, "tonne tonnes": 1000},
    "volume": {"l litre litres liter liters": 1, "gal gallons": _GALLON, "m3": 1000, "ft3": _CUBIC_FOOT},
    "flow": {
        "l/min lpm": 1,
        "l/s": 60,
        "m3/h m3/hr": 1000 / 60,
        "m3/min": 1000,
        "m3/s": 60_000,
        "cfm acfm ft3/min": _CUBIC_FOOT,
        "gpm gal/min": _GALLON,
    },
    "speed": {"m/min mpm": 1, "m/s": 60, "fpm ft/min": 0.3048, "ft/s": 18.288},
    "concentration": {"ppm ppmv": 1, "ppb ppbv": 0.001},
    "share": {"% percent pct": 1},
}
# Standard flows differ in their reference conditions, and a signal needs its transmitter's range.
_UNCONVERTED = "scfm dscfm nm3/h sm3/h dscm/h psig psia barg v mv ma hz rpm kw %rh %lel kg/h lb/h ohm"
_KNOWN = {name: (kind, size) for kind, each in _SIZES.items() for names, size in each.items() for name in names.split()}


class Conversion(NamedTuple):
    factor: float = 1
    addend: float = 0
    divisor: float = 1

    def __call__(self, values: Floats) -> Floats:
        if self.factor == self.divisor and not self.addend:
            return values
        with np.errstate(all="ignore"):
            converted = (values * self.factor + self.addend) / self.divisor
            return np.round(converted, 9) if self.addend else converted  # so that 787.8 °C is 1450.04 °F exactly


@lru_cache(maxsize=4096)
def _key(unit: str) -> str:
    plain = re.sub(r"[\s_.^()\[\]]", "", unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold())
    return found[1][0] if (found := re.fullmatch(_DEGREES, plain)) else plain


def is_known(unit: str) -> bool:
    return is_temperature(unit) or _key(unit) in _KNOWN or _key(unit) in _UNCONVERTED.split()


def is_temperature(unit: str) -> bool:
    return _key(unit) in _SCALES


@lru_cache(maxsize=4096)
def conversion(given: str, wanted: str) -> Conversion | None:
    """None where there is none. A unit that is not stated needs none."""
    a, b = _key(given), _key(wanted)
    if a == b or not a or not b:
        return Conversion()
    if a in _SCALES and b in _SCALES:
        return Conversion(_SCALES[a][0], _SCALES[a][1] - _SCALES[b][1], _SCALES[b][0])
    if a in _KNOWN and b in _KNOWN and _KNOWN[a][0] == _KNOWN[b][0]:
        return Conversion() if _KNOWN[a] == _KNOWN[b] else Conversion(_KNOWN[a][1], 0, _KNOWN[b][1])
    return None
