"""What SCUFF-EM's names of materials mean."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.physics.materials.arithmetic import NAME, RESERVED, constant_of, parse_formula
from bemplugin.physics.materials.builtin import BUILTIN
from bemplugin.physics.materials.rows import blocks
from bemplugin.scenario.materials import PEC, Formula, Material
from bemplugin.scenario.scuff.search import Search
from bemplugin.scenario.scuff.syntax import Definition, Text, parse_scuff
from bemplugin.text import keyword, nearest, parse_complex, read_text, shown
from bemplugin.units import METRES_PER, SPEED_OF_LIGHT

_DATABASES = ("matprop.dat", ".matprop.dat")
_FORMULA_KEYS = {"eps(w)": "epsilon", "mu(w)": "mu"}
_CONSTANT_KEYS = {"eps": "epsilon", "mu": "mu", "sigma": "sigma"}


class Materials:
    """Looks a name up among the scenario's own materials, then the file's, then those of a matprop.dat."""

    def __init__(self, definitions: Mapping[str, Definition], own: Collection[str], search: Search) -> None:
        self._own, self._search = {keyword(name): name for name in own}, search
        self._tables: dict[str, Material] = {}
        self.named: dict[str, tuple[Text, Material]] = {}  # by keyword, as are the faults
        self.faults: dict[str, InputError] = {}
        for definition in definitions.values():
            if keyword(definition.name.text) not in (*self._own, PEC, "vacuum"):
                self._add(definition)

    def _add(self, definition: Definition) -> None:
        key = keyword(definition.name.text)
        try:
            self.named[key] = definition.name, _defined(definition)
        except InputError as error:
            self.faults[key] = error

    @cached_property
    def _database(self) -> dict[str, Definition]:
        found: dict[str, Definition] = {}
        for path in (folder / name for folder in self._search.folders for name in _DATABASES):
            if os.path.isfile(path):
                found = parse_scuff(read_text(path, limits.MAX_SCENARIO_BYTES), str(path)).definitions | found
        return found

    def meaning(self, name: Text | None) -> str | Material:
        """A name in the scenario, or a material. With no name, a perfect conductor."""
        if name is None:
            return PEC
        key = keyword(name.text)
        if key in (PEC, "vacuum"):
            return key
        if key in self._own:
            return self._own[key]
        if name.key.startswith("const_"):
            with name.blame(shown(name.text)):
                return _constant(name.key.split("_")[1:])
        if name.key.startswith("file_"):
            return self._table(Text(name.text[len("file_") :], name.place))
        if key not in self.named and key not in self.faults:
            if name.key not in self._database:
                raise name.error(self._undefined(name.text))
            self._add(self._database[name.key])
        if key in self.faults:
            raise self.faults[key]
        return self.named[key][0].text

    def _undefined(self, name: str) -> str:
        problem = f"the material {shown(name)} is not defined in this file or in a matprop.dat beside it"
        if near := nearest(name, [*self._own.values(), *(typed.text for typed, _ in self.named.values())]):
            return f"{problem}; did you mean {shown(near)}?"
        example = keyword(name) if keyword(name) in BUILTIN else "{index: 1.5}"
        return f"{problem}; give it in the scenario, such as materials: {{{shown(name)}: {example}}}"

    def _table(self, name: Text) -> Material:
        if name.text not in self._tables:
            path = self._search.file(name)
            with name.blame():
                # The columns are fixed, whatever a comment calls them, and three real ones are not n and k.
                first = next(blocks(read_text(path, limits.MAX_TABLE_BYTES), str(path)), None)
                is_bare = first is not None and all(row.comment for row in first.above)
                width = len(first.rows[0].filled) if first and is_bare else 0
                self._tables[name.text] = Material(file=path, columns=("omega", "eps", "mu")[:width])
        return self._tables[name.text]


def _constant(words: list[str]) -> Material:
    keys, numbers = words[::2], words[1::2]
    if len(keys) != len(numbers) or len(set(keys) & set(_CONSTANT_KEYS)) != len(keys):
        raise InputError("expected CONST_EPS_x, perhaps followed by _MU_y or _SIGMA_z")
    given: dict[str, Any] = {
        _CONSTANT_KEYS[key]: parse_complex(number) for key, number in zip(keys, numbers, strict=True)
    }
    if not (sigma := given.pop("sigma", 0)):
        return Material(epsilon=given.get("epsilon", 1), mu=given.get("mu"))
    # SCUFF-EM's σ is in units of ε₀ c/µm.
    constants = {"eps": given.get("epsilon", 1), "sigma": sigma * SPEED_OF_LIGHT / METRES_PER["um"]}
    return Material(formula=Formula(epsilon="eps + i*sigma/w", mu=given.get("mu", "1"), constants=constants))


def _assignments(lines: tuple[Text, ...]) -> Iterator[Text]:
    """Each ends at a semicolon, or at a line that starts another."""
    pending: list[Text] = []
    for line in lines:
        *ended, last = line.text.partition("#")[0].split(";")
        for piece, ends in [*((piece, True) for piece in ended), (last, False)]:
            if pending and "=" in piece:
                yield _joined(pending)
            if piece.strip():
                pending.append(Text(piece.strip(), line.place))
            if pending and ends:
                yield _joined(pending)
    if pending:
        yield _joined(pending)


def _joined(pending: list[Text]) -> Text:
    """Empties the list."""
    whole = Text(" ".join(piece.text for piece in pending), pending[0].place)
    pending.clear()
    return whole


def _defined(definition: Definition) -> Material:
    subject = f"MATERIAL {shown(definition.name.text)}"
    constants: dict[str, complex] = {}
    formulas: dict[str, Text] = {}
    for assignment in _assignments(definition.lines):
        left, equals, right = (part.strip() for part in assignment.text.partition("="))
        with assignment.blame(subject):
            if equals and (key := _FORMULA_KEYS.get("".join(left.lower().split()))):
                formulas[key] = Text(right, assignment.place)
            elif not equals or left in RESERVED or not re.fullmatch(NAME, left):
                raise InputError(
                    f"expected name = number, Eps(w) = ... or Mu(w) = ..., not {shown(assignment.text)}"
                )
            elif formulas and left in constants:
                raise InputError(f"{shown(left)} gets a second value after a formula; give it another name")
            else:
                constants[left] = constant_of(right, constants)
    if not formulas:
        raise definition.name.error(f"{subject} has neither Eps(w) nor Mu(w)")
    for formula in formulas.values():
        with formula.blame(subject):
            parse_formula(formula.text, constants)
    return Material(
        formula=Formula(**{key: typed.text for key, typed in formulas.items()}, constants=constants)
    )
