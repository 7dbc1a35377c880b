"""The YAML files of refractiveindex.info, whose wavelengths are in µm."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bemplugin.errors import InputError
from bemplugin.physics.materials.curves import Curve, joined, tabulated
from bemplugin.physics.materials.formulas import FORMULAS, Formula
from bemplugin.physics.materials.laws import Interpolated
from bemplugin.physics.materials.material import Material
from bemplugin.text import keyword, parse_real, shown
from bemplugin.yaml_file import parse_yaml

_TABULATED = {"tabulated_nk": "nk", "tabulated_n": "n", "tabulated_k": "k"}


def parse_refractiveindex(text: str, label: str) -> Material:
    document, lines = parse_yaml(text, label)
    entries = _keys(document).get("data")
    if not isinstance(entries, list | dict):
        raise InputError(f"{label}: not a refractiveindex.info material: it has no list DATA")
    formulas: dict[str, Curve] = {}
    tables: dict[str, Curve] = {}
    for index, entry in enumerate(entries if isinstance(entries, list) else [entries]):
        try:
            found = _curves(_keys(entry))
            alike = formulas if any(isinstance(curve.law, Formula) for curve in found.values()) else tables
            if twice := found.keys() & alike.keys():
                raise InputError(f"{min(twice)} is given a second time")
        except InputError as error:
            raise InputError(f"{label}:{lines.find(('data', index))}: {error}") from None
        alike |= found
    curves = formulas | tables
    if "n" in curves and "k" in curves and _is_filler(curves["k"], curves["n"]):
        del curves["k"]
    material = joined(curves, label)
    if formulas.keys() & tables.keys():
        material = replace(
            material, notes=(f"{label} gives n as a formula and as a table; the table is used.",)
        )
    return replace(material, reference=_plain(_keys(document).get("references")))


def _is_filler(k: Curve, n: Curve) -> bool:
    """Glass catalogues have rows of k = 0 for wavelengths at which they give no n."""
    apart = k.wavelengths[1] <= n.wavelengths[0] or n.wavelengths[1] <= k.wavelengths[0]
    return apart and isinstance(k.law, Interpolated) and not k.law.values.any()


def _plain(markup: Any) -> str:
    return " ".join(re.sub(r"<[^<>]*>", "", markup).split()) if isinstance(markup, str) else ""


def _keys(mapping: Any) -> dict[str, Any]:
    return {keyword(key): value for key, value in mapping.items()} if isinstance(mapping, dict) else {}


def _curves(entry: dict[str, Any]) -> dict[str, Curve]:
    kind = keyword(str(entry.get("type")))
    if kind in _TABULATED:
        return _table(entry.get("data"), _TABULATED[kind])
    if re.fullmatch("formula_[1-9]", kind):
        return {"n": _formula(int(kind[-1]), entry)}
    raise InputError(
        f"the type must be tabulated nk, n or k, or formula 1 to 9, not {shown(entry.get('type'))}"
    )


def _numbers(value: Any, key: str) -> list[float]:
    words = value.split() if isinstance(value, str) else value
    if not words or not isinstance(words, list):
        raise InputError(f"{key} must be a row of numbers")
    return [parse_real(str(word)) for word in words]


def _table(data: Any, names: str) -> dict[str, Curve]:
    if not isinstance(data, str) or not data.strip():
        raise InputError("data must be rows of numbers")
    rows = []
    for line in filter(str.strip, data.split("\n")):
        row = _numbers(line, "data")
        if len(row) != 1 + len(names) or not 1e-30 < row[0] < 1e30:
            raise InputError(f"the row {shown(line)} must be a positive wavelength and {' and '.join(names)}")
        rows.append(row)
    microns, *columns = np.array(rows).T
    return {
        name: tabulated(microns * 1e-6, column, True) for name, column in zip(names, columns, strict=True)
    }


def _formula(number: int, entry: dict[str, Any]) -> Curve:
    coefficients = _numbers(entry.get("coefficients"), "coefficients")
    if len(coefficients) > FORMULAS[number][1]:
        raise InputError(f"formula {number} takes at most {FORMULAS[number][1]} coefficients")
    ends = _numbers(entry.get("wavelength_range", entry.get("range")), "wavelength_range")
    if len(ends) != 2 or min(ends) < 0:
        raise InputError("wavelength_range must be two wavelengths")
    return Curve(Formula(number, tuple(coefficients)), (min(ends) * 1e-6, max(ends) * 1e-6))
