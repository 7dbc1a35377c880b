"""What the headings of a material table mean."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from bemplugin.physics.materials.laws import TWO_PI_C
from bemplugin.text import length_unit
from bemplugin.units import ELECTRON_VOLT, HBAR, METRES_PER

_METRES = METRES_PER | {"cm": 1e-2, "mum": 1e-6, "a": 1e-10, "angstrom": 1e-10, "angstroms": 1e-10}
_ENERGIES = {
    "ev": ELECTRON_VOLT / HBAR,
    "mev": 1e-3 * ELECTRON_VOLT / HBAR,
    "kev": 1e3 * ELECTRON_VOLT / HBAR,
}
_CYCLES = {f"{prefix}hz": 2 * math.pi * 1e3**power for power, prefix in enumerate(["", *"kmgtp"])}
_WAVENUMBERS = {"cm1": 100 * TWO_PI_C, "1cm": 100 * TWO_PI_C}
_RADIANS = {"rads": 1.0, "radsec": 1.0, "rads1": 1.0}
_OMEGAS = _ENERGIES | _CYCLES | _WAVENUMBERS | _RADIANS

# The words for each axis, the units that it may have, and the one that it has by custom.
_AXES = (
    ("wl", _METRES, "um"),
    ("wavelength|wavelengths|lambda|lam|wvl|wave|l", _METRES, ""),
    ("energy|hv|hnu", _ENERGIES | _WAVENUMBERS, "ev"),
    ("omega|angularfrequency|angularfreq", _ENERGIES | _WAVENUMBERS | _RADIANS, "rads"),
    ("frequency|freq|f|nu|wavenumber|e", _OMEGAS, ""),
    ("w|", _METRES | _OMEGAS, ""),
)
_REAL, _IMAGINARY = "(?:re|real|realpart(?:of)?)", "(?:im|imag|imaginary|imaginarypart(?:of)?)"
_INDEX = "(?:n|index|indexn|nindex|refractiveindexn?|nrefractiveindex|indexofrefractionn?|ri)"
_EPSILON = "(?:(?:relative)?(?:eps|epsilon|permittivity|dielectric(?:constant|function))(?:eps)?r?)"
_QUANTITIES = {
    "n": f"{_INDEX}|{_REAL}{_INDEX}|{_INDEX}(?:{_REAL}|r)|n[ij]k",
    "k": f"k|kappa|k?extinction(?:coefficient|coeff?)?k?|{_IMAGINARY}{_INDEX}|{_INDEX}(?:{_IMAGINARY}|i)",
    "eps1": f"{_EPSILON}|{_REAL}{_EPSILON}|{_EPSILON}(?:{_REAL}|1)|e1|ere?",
    "eps2": f"{_IMAGINARY}{_EPSILON}|{_EPSILON}(?:{_IMAGINARY}|2|i)|e2|eim?",
    "mu1": f"mu|permeability|{_REAL}mu|mu(?:{_REAL}|1|r)",
    "mu2": f"{_IMAGINARY}mu|mu(?:{_IMAGINARY}|2|i)",
}
_SYMBOLS = {"μm": "um", "''": "im", "′′": "im", '"': "im", "'": "re", "′": "re", "å": "a", "ö": "o"}
_SYMBOLS |= {"ε": "eps", "λ": "lambda", "ω": "omega", "κ": "k", "μ": "mu", "ν": "nu"}
_LONGEST_HEADING = 80


@dataclass(frozen=True)
class Heading:
    """A quantity (`n`, `k`, `eps1`, ...), an axis (`wavelength`, `omega`), `skip`, or `unknown`."""

    typed: str
    meaning: str
    unit: float | None = None  # of an axis, in m or rad/s; None where the heading leaves it open
    lacks_unit: bool = False  # an axis with no unit typed, though it may have a customary one

    @property
    def is_quantity(self) -> bool:
        return self.meaning in _QUANTITIES

    @property
    def is_axis(self) -> bool:
        return self.meaning in ("wavelength", "omega")


@lru_cache(maxsize=1024)
def heading(typed: str) -> Heading:
    if len(typed) > _LONGEST_HEADING:
        return Heading(typed, "unknown")
    text = unicodedata.normalize("NFKC", typed).casefold()
    for symbol, spelled in _SYMBOLS.items():
        text = text.replace(symbol, spelled)
    word = re.sub(r"[^a-z0-9]", "", text)
    for meaning, pattern in (_QUANTITIES | {"skip": "skip"}).items():
        if re.fullmatch(pattern, word):
            return Heading(typed, meaning)
    return _axis(typed, re.sub("^(vacuum|photon|freespace)", "", word))


def _axis(typed: str, word: str) -> Heading:
    for names, units, customary in _AXES if word else ():
        for name in names.split("|"):
            if word.startswith(name):
                stated = length_unit(word.removeprefix(name).removeprefix("in"))
                unit = stated or customary
                if unit in units and (name or len(unit) > 1):
                    return Heading(
                        typed, "wavelength" if unit in _METRES else "omega", units[unit], not stated
                    )
                if not unit or (name == "omega" and unit in _CYCLES):
                    return Heading(typed, "wavelength" if units is _METRES else "omega", None, not stated)
    return Heading(typed, "unknown")


def headings_of_words(words: Sequence[str]) -> list[Heading]:
    """Where only spaces part the headings, each is the longest run of words that means something."""
    found = []
    while words:
        runs = ((count, heading(" ".join(words[:count]))) for count in range(min(len(words), 5), 0, -1))
        count, longest = next(run for run in runs if run[1].meaning != "unknown" or run[0] == 1)
        found.append(longest)
        words = words[count:]
    return found
