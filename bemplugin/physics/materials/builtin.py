"""Named materials, from published model coefficients and measurements."""

import itertools
import math
from dataclasses import replace

from bemplugin.physics.materials.database import database_material
from bemplugin.physics.materials.formulas import Formula
from bemplugin.physics.materials.laws import TWO_PI_C, UNITY, CriticalPoints, FromIndex, Law, Oscillators
from bemplugin.physics.materials.material import Material


def _omega(nanometres: float) -> float:
    return TWO_PI_C / (nanometres * 1e-9)


def _named(name: str, epsilon: Law, nanometres: tuple[float, float], reference: str) -> Material:
    wavelengths = (nanometres[0] * 1e-9, nanometres[1] * 1e-9)
    return Material(name, epsilon, wavelengths=wavelengths, reference=reference)


_ALL = (0.0, math.inf)
_LE_RU = "Le Ru and Etchegoin, Principles of Surface-Enhanced Raman Spectroscopy (Elsevier, 2009)"
_GOLD = CriticalPoints(
    Oscillators(1.54, math.sqrt(1.54) * _omega(177.5), _omega(14500)),  # ε∞ (1 - ωp²/(ω² + iγω))
    ((1.27, -math.pi / 4, _omega(470), _omega(1900)), (1.1, -math.pi / 4, _omega(325), _omega(1060))),
)
_SILICA = Formula(1, (0, 0.6961663, 0.0684043, 0.4079426, 0.1162414, 0.8974794, 9.896161))
_WATER_TERMS = (
    (0.5684027565, 5.101829712e-3),
    (0.1726177391, 1.821153936e-2),
    (2.086189578e-2, 2.620722293e-2),
    (0.1130748688, 10.69792721),
)
_WATER = Formula(2, (0, *itertools.chain(*_WATER_TERMS)))
_AIR = Formula(6, (0, 0.05792105, 238.0185, 0.00167917, 57.362))
_MATERIALS = (
    _named("vacuum", UNITY, _ALL, ""),
    _named("air", FromIndex(_AIR), (230, 1690), "Ciddor, Appl. Opt. 35, 1566 (1996)"),
    _named(
        "gold_drude",
        Oscillators(1.0, 1.37e16, 5.32e13),
        _ALL,
        "Reid and Johnson, Efficient Computation of Power, Force, and Torque in BEM Scattering Calculations",
    ),
    _named("gold", _GOLD, (300, 1600), _LE_RU),
    _named("silica", FromIndex(_SILICA), (210, 6700), "Malitson, J. Opt. Soc. Am. 55, 1205 (1965)"),
    _named("water", FromIndex(_WATER), (182, 1129), "Daimon and Masumura, Appl. Opt. 46, 3811 (2007)"),
    _named(
        "polystyrene",
        FromIndex(Formula(2, (0, 1.4435, 0.020216))),
        (436.8, 1052),
        "Sultanova, Kasarova and Nikolov, Acta Phys. Pol. A 116, 585 (2009)",
    ),
)

_MODELS = {material.label: material for material in _MATERIALS}
_MODELS["fused_silica"] = _MODELS["silica"]
_MEASURED = {"silver": "main/Ag/Johnson", "silicon": "main/Si/Franta-300K"}

BUILTIN = (*_MODELS, *_MEASURED)


def builtin_material(name: str) -> Material:
    return _MODELS.get(name) or replace(database_material(_MEASURED[name]), label=name)
