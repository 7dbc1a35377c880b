"""Materials as a scenario gives them. `optics.Material` is what they become."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PrivateAttr,
    ValidationInfo,
    WrapValidator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.physics import materials as optics
from bemplugin.physics.materials.arithmetic import NAME, RESERVED, parse_formula
from bemplugin.physics.materials.builtin import BUILTIN, builtin_material
from bemplugin.physics.materials.database import database_material, is_database_name
from bemplugin.physics.materials.files import read_material
from bemplugin.physics.materials.laws import TWO_PI_C, Constant, FromFunction, FromIndex, Law, Oscillators
from bemplugin.physics.medium import Medium
from bemplugin.scenario.files import File, existing_file, looks_like_path
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import (
    Complex,
    Flag,
    Many,
    Model,
    Name,
    Named,
    NonNegative,
    Positive,
    Real,
    described,
    one_of,
    to_complex,
    to_name,
    to_real,
)
from bemplugin.text import is_number, keyword, shown, suggestion
from bemplugin.text import length_unit as unit_symbol
from bemplugin.units import ELECTRON_VOLT, HBAR, METRES_PER

PEC = "pec"


class Oscillator(Model):
    """Adds strength ω₀²/(ω₀² - ω² - iγω) to ε."""

    strength: Real
    omega_0: Positive
    gamma: NonNegative


class DrudeLorentz(Model):
    """ε = epsilon_inf - ωp²/(ω² + iγω) + the oscillators."""

    epsilon_inf: Real = 1.0
    omega_p: NonNegative = 0.0
    gamma: NonNegative = 0.0
    oscillators: Many[Oscillator] = ()
    unit: Annotated[Literal["rad/s", "eV"], one_of("rad/s", "eV")] = "rad/s"

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        highest = max([self.omega_p, *(term.omega_0 for term in self.oscillators)])
        if not highest:
            raise InputError("give omega_p or oscillators")
        if self.omega_p and "gamma" not in self.model_fields_set:
            raise KeyProblem("this key is required with omega_p", "gamma")
        if self.unit == "rad/s" and highest < 1e3:
            raise InputError(f"{highest:g} rad/s is too low to be meant; for electronvolts add unit: eV")
        if self.unit == "eV" and highest > 1e6:
            raise KeyProblem(f"{highest:g} eV is too high to be meant; for rad/s leave out this key", "unit")
        return self

    def law(self) -> Law:
        unit = ELECTRON_VOLT / HBAR if self.unit == "eV" else 1.0
        terms = tuple((term.strength, term.omega_0 * unit, term.gamma * unit) for term in self.oscillators)
        return Oscillators(self.epsilon_inf, self.omega_p * unit, self.gamma * unit, terms)


def _formula_text(value: Any) -> str:
    if isinstance(value, str):
        return str(value)
    number = to_complex(value)
    return f"{number.real!r}{number.imag:+}i"


_FormulaText = Annotated[str, BeforeValidator(_formula_text, json_schema_input_type=str | float)]


class Formula(Model):
    """ε and μ as arithmetic in w, the angular frequency in rad/s."""

    epsilon: _FormulaText = "1"
    mu: _FormulaText = "1"
    constants: Named[Complex] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if not self.model_fields_set & {"epsilon", "mu"}:
            raise InputError("give epsilon or mu")
        for name in self.constants:
            if name in RESERVED or not re.fullmatch(NAME, name):
                raise KeyProblem(f"{shown(name)} cannot be the name of a constant", "constants", name)
        for key in "epsilon", "mu":
            try:
                self.law(key)
            except InputError as error:
                raise KeyProblem(str(error), key) from None
        return self

    def law(self, key: str) -> Law:
        return parse_formula(getattr(self, key), self.constants)

    def __hash__(self) -> int:
        return hash((self.epsilon, self.mu, frozenset(self.constants.items())))


_AnyFormula = Annotated[
    Formula,
    BeforeValidator(
        lambda value: {"epsilon": value} if isinstance(value, str) else value,
        json_schema_input_type=Formula | str,
    ),
]
_Function = SkipJsonSchema[Annotated[Callable[[float], Any], PlainSerializer(described, when_used="json")]]


class OpticalConstants(NamedTuple):
    """Each is a complex number, or an array of them."""

    index: Any
    epsilon: Any
    mu: Any


class Material(Model):
    """One of epsilon, index, drude, drude_lorentz, formula, file, database, builtin and function."""

    epsilon: Complex | None = None
    index: Complex | None = None
    drude: DrudeLorentz | None = None
    drude_lorentz: DrudeLorentz | None = None
    formula: _AnyFormula | None = None
    file: File | None = None
    database: Name | None = None
    builtin: Annotated[str, one_of(*BUILTIN)] | None = None
    function: _Function | None = None
    mu: Complex | None = None
    columns: Many[Name] = ()
    extrapolate: Flag = False
    _read: optics.Material | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_and_read(self) -> Self:
        kind = self._kind()
        for key in "epsilon", "index", "mu":
            if getattr(self, key) == 0:
                raise KeyProblem("must not be zero", key)
        if self.mu is not None and kind in ("formula", "file", "database", "builtin", "function"):
            raise KeyProblem(f"mu cannot be combined with {kind}", "mu")
        if self.index is not None and self.index.real < 0 < (self.mu or 1).real:
            raise KeyProblem("a negative index needs a negative mu; for a metal, give epsilon", "index")
        if self.columns and kind != "file":
            raise KeyProblem("columns goes with file", "columns")
        # pydantic runs this again on a finished model, whose file may be gone by then.
        try:
            if self.file and self._read is None:
                self._read = read_material(self.file, self.columns)
            if self.database and self._read is None:
                self._read = database_material(self.database)
        except InputError as error:
            raise KeyProblem(str(error), kind) from None
        return self

    def _kind(self) -> str:
        return self._only_one_of(
            "epsilon", "index", "drude", "drude_lorentz", "formula", "file", "database", "builtin", "function"
        )

    def build(self, name: str | None = None, probes: ArrayLike = ()) -> optics.Material:
        """Labelled `name`, or by its content. A function is known by its values at the ω in `probes`."""
        known = builtin_material(self.builtin) if self.builtin else self._read
        if known is None:
            return optics.Material(name or self._description(), *self._laws(np.asarray(probes)))
        return replace(
            _with_remedy(known, self._kind()), label=name or known.label, extrapolate=self.extrapolate
        )

    def at(self, wavelength: ArrayLike, length_unit: str) -> OpticalConstants:
        """The index, ε and μ at a vacuum wavelength, or at each of an array of them."""
        if (unit := unit_symbol(str(length_unit))) not in METRES_PER:
            raise InputError(f"unknown length unit {shown(length_unit)}; choose from {', '.join(METRES_PER)}")
        typed = np.asarray(wavelength, dtype=object)
        with np.errstate(all="ignore"):
            omegas = TWO_PI_C / METRES_PER[unit] / np.array([to_real(each) for each in typed.flat])
        epsilon, mu = self.build().constants(omegas)
        index = np.array([Medium(*each).index for each in zip(omegas, epsilon, mu, strict=True)], complex)
        return OpticalConstants(*(values.reshape(typed.shape)[()] for values in (index, epsilon, mu)))

    def _laws(self, omegas: Reals) -> tuple[Law, Law]:
        if self.function is not None:
            return FromFunction(self.function, 0, omegas), FromFunction(self.function, 1, omegas)
        if self.formula is not None:
            return self.formula.law("epsilon"), self.formula.law("mu")
        mu = Constant(self.mu or 1.0)
        if model := self.drude or self.drude_lorentz:
            return model.law(), mu
        return FromIndex(Constant(self.index), mu) if self.index else Constant(self.epsilon or 1.0), mu

    def _description(self) -> str:
        if self.function is not None:
            return described(self.function)
        if self.formula is not None:
            return f"ε = {shown(self.formula.epsilon)}"
        numbers = {"ε": self.epsilon, "n": self.index, "μ": None if self.mu == 1 else self.mu}
        parts = [f"{symbol} = {_short(value)}" for symbol, value in numbers.items() if value]
        model = ["Drude"] if self.drude else ["Drude-Lorentz"] if self.drude_lorentz else []
        return ", ".join(model + parts)


def _with_remedy(material: optics.Material, key: str) -> optics.Material:
    return replace(material, remedy=f"write the material as {{{key}: {material.label}, extrapolate: true}}")


def _short(value: complex) -> str:
    return f"{value.real:g}{value.imag:+g}i" if value.imag else f"{value.real:g}"


def name_or_material(value: Any, _: Any, info: ValidationInfo) -> str | Material:
    if callable(value):
        value = {"function": value}
    elif isinstance(value, os.PathLike):
        value = {"file": value}
    if isinstance(value, Mapping | Material):
        return Material.model_validate(value, context=info.context)
    if isinstance(value, float | complex):
        raise InputError(unknown_material(str(value), ()))
    return to_name(value)


AnyMaterial = Annotated[str | Material, WrapValidator(name_or_material)]
"""A name, or a material written in place."""


def unknown_material(name: str, own_names: tuple[str, ...]) -> str:
    if is_number(name):
        return f"a bare number is ambiguous; write {{epsilon: {name}}} or {{index: {name}}}"
    if is_database_name(name):
        return f"unknown material {shown(name)}; for a refractiveindex.info entry write {{database: {name}}}"
    if looks_like_path(name):
        return f"unknown material {shown(name)}; for a file write {{file: {name}}}"
    return f"unknown material {shown(name)}; {suggestion(name, [*own_names, *BUILTIN, PEC])}"


def resolve_material(name_or_path: str, extrapolate: bool = False) -> optics.Material:
    """A built-in material or a database entry by its name, or the material in a file."""
    if keyword(name_or_path) == PEC:
        raise InputError("pec is a perfect conductor, which has no finite ε or index")
    if keyword(name_or_path) in BUILTIN:
        material = _with_remedy(builtin_material(keyword(name_or_path)), "builtin")
    elif is_database_name(name_or_path) and not os.path.isfile(name_or_path):
        material = _with_remedy(database_material(name_or_path), "database")
    elif looks_like_path(name_or_path) or os.path.isfile(name_or_path):
        material = _with_remedy(read_material(existing_file(name_or_path, Path())), "file")
    else:
        raise InputError(
            f"unknown material {shown(name_or_path)}; {suggestion(name_or_path, BUILTIN)}\n"
            "--search looks for it in the refractiveindex.info database"
        )
    remedy = f"pass --extrapolate; in a scenario, {material.remedy}"
    return replace(material, extrapolate=extrapolate, remedy=remedy)
