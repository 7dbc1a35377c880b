"""Formulas in the angular frequency w, parsed into steps of arithmetic. No text is ever executed."""

import cmath
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bemplugin import limits
from bemplugin.arrays import Array, Reals
from bemplugin.errors import InputError
from bemplugin.text import nearest, shown

NAME = r"[^\W\d]\w*"
RESERVED = ("w", "i", "I")

_CONSTANTS = {"i": 1j, "I": 1j, "pi": cmath.pi, "e": cmath.e}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "abs", "real", "imag", "conj")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "arg": np.angle,
    "step": lambda z: z.real >= 0,
}
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:[iIj](?!\w))?|{NAME}|\*\*|\S")
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*"}
_END = ""


@dataclass(frozen=True)
class Arithmetic:
    """A law in postfix order: numbers, `w`, operators and the names of functions."""

    steps: tuple[complex | str, ...]

    def __call__(self, omega: Reals) -> Array:
        stack: list[Array] = []
        for step in self.steps:
            if not isinstance(step, str):
                value = np.asarray(step)
            elif step in _OPERATORS:
                right = stack.pop()
                value = _OPERATORS[step](stack.pop(), right)
            else:
                value = omega if step == "w" else _FUNCTIONS[step](stack.pop())
            # Adding zero clears an imaginary part of -0, which would put √-1 on the wrong side of its cut.
            stack.append(value + 0j)
        return np.broadcast_to(stack.pop(), omega.shape)


def parse_formula(text: str, constants: Mapping[str, complex]) -> Arithmetic:
    if len(text) > limits.MAX_FORMULA_CHARACTERS:
        raise InputError(f"the formula is past the limit of {limits.MAX_FORMULA_CHARACTERS:,} characters")
    parser = _Parser(text, constants)
    parser.sum(depth=0)
    parser.expect(_END)
    return Arithmetic(tuple(parser.steps))


def constant_of(text: str, constants: Mapping[str, complex]) -> complex:
    """The value of a formula without w."""
    law = parse_formula(text, constants)
    if "w" in law.steps:
        raise InputError("a constant cannot depend on w")
    with np.errstate(all="ignore"):
        value = complex(law(np.ones(1))[0])
    if not cmath.isfinite(value):
        raise InputError(f"{shown(text.strip())} is not a finite number")
    return value


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str, constants: Mapping[str, complex]) -> None:
        self.ahead = [_END, *(_SPELLINGS.get(token, token) for token in reversed(_TOKEN.findall(text)))]
        self.constants = constants
        self.last = _END
        self.steps: list[complex | str] = []

    def take(self, *tokens: str) -> str | None:
        if self.ahead[-1] not in tokens:
            return None
        self.last = self.ahead.pop()
        return self.last

    def refusal(self, wanted: str) -> InputError:
        found = shown(self.ahead[-1]) if self.ahead[-1] else "the end of the formula"
        return InputError(
            f"expected {wanted}{f' after {shown(self.last)}' if self.last else ''}, not {found}"
        )

    def expect(self, token: str) -> None:
        if self.take(token) is None:
            raise self.refusal(f"an operator or {token!r}" if token else "an operator")

    def sum(self, depth: int) -> None:
        self.product(depth)
        while operator := self.take("+", "-"):
            self.product(depth)
            self.steps.append(operator)

    def product(self, depth: int) -> None:
        self.signed(depth)
        while operator := self.take("*", "/"):
            self.signed(depth)
            self.steps.append(operator)

    def signed(self, depth: int, is_exponent: bool = False) -> None:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        self.operand(depth)
        if self.take("^"):
            if is_exponent:
                raise InputError("a^b^c is ambiguous; write (a^b)^c, as SCUFF-EM reads it, or a^(b^c)")
            self.signed(depth, is_exponent=True)
            self.steps.append("^")
        if negative:
            self.steps += [-1.0, "*"]

    def bracketed(self, depth: int, closing: str) -> None:
        if depth == limits.MAX_NESTING:
            raise InputError(f"the formula is nested deeper than the limit of {limits.MAX_NESTING} levels")
        self.sum(depth + 1)
        self.expect(closing)

    def operand(self, depth: int) -> None:
        token = self.ahead[-1]
        if self.take("("):
            self.bracketed(depth, ")")
        elif self.take("|"):
            self.bracketed(depth, "|")
            self.steps.append("abs")
        elif re.match(r"\.?[0-9]", token):
            self.take(token)
            number = complex(token.lower().replace("i", "j"))
            if not cmath.isfinite(number):
                raise InputError(f"{shown(token)} is not a finite number")
            self.steps.append(number)
        elif re.match(NAME, token):
            self.take(token)
            self.named(token, depth)
        else:
            raise self.refusal("a number, a name or '('")

    def named(self, name: str, depth: int) -> None:
        if name.lower() in _FUNCTIONS and self.take("("):
            self.bracketed(depth, ")")
            self.steps.append(name.lower())
        elif name == "w":
            self.steps.append(name)
        elif name in self.constants or name in _CONSTANTS:
            self.steps.append(complex(self.constants[name] if name in self.constants else _CONSTANTS[name]))
        elif self.ahead[-1] == "(":
            raise InputError(f"unknown function {shown(name)}; choose from {', '.join(_FUNCTIONS)}")
        else:
            near = nearest(name, [*self.constants, "w", "pi"])
            hint = f"did you mean {shown(near)}?" if near else "the frequency is w, in rad/s"
            raise InputError(f"the formula uses {shown(name)}, which is not defined; {hint}")
