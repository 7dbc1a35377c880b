"""Materials written as arithmetic."""

import cmath
import contextlib

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bemplugin import InputError, Material
from bemplugin.physics.materials.arithmetic import parse_formula

seeded = settings(derandomize=True, database=None, max_examples=150, deadline=None)
OMEGAS = np.array([0.7, 2.0])


def value(text, **constants):
    return parse_formula(text, constants)(OMEGAS)[1]


def test_a_drude_formula_equals_the_drude_model():
    constants = {"wp": "1.37e16", "gamma": 5.32e13}
    typed = Material(formula={"epsilon": "1 - wp^2/(w*(w + i*gamma))", "mu": 2, "constants": constants})
    model = Material(drude={"omega_p": 1.37e16, "gamma": 5.32e13}, mu=2)
    omegas = np.geomspace(1e12, 1e16, 9)
    np.testing.assert_allclose(typed.build().constants(omegas), model.build().constants(omegas), rtol=1e-13)
    assert Material(**typed.model_dump(mode="json")) == typed


def test_the_fingerprint_follows_the_arithmetic():
    def fingerprint(text, a):
        return Material(formula={"epsilon": text, "constants": {"a": a}}).build().fingerprint

    assert fingerprint("a+w", 2) == fingerprint("2.0 + w", 3)
    assert len({fingerprint("a+w", 2), fingerprint("a+w", 3), fingerprint("a*w", 2)}) == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-w^2", -4),
        ("w**-1*6", 3),
        ("8/w/2 - 1 - 3", -2),
        ("1 - -w", 3),
        ("2.5i*I + .5e1", 2.5),
        ("sqrt(-w*w)", 2j),
        ("sqrt(1/(-4))", 0.5j),
        ("|3 - w*w| + abs(3+4i)", 6),
        ("Exp(i*pi) + log(e)", 0),
        ("step(w - 1) - step(1 - w)", 1),
    ],
)
def test_precedence_and_functions(text, expected):
    assert value(text) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 w", "expected an operator after '2', not 'w'"),
        ("(1 + w", r"or '\)' after 'w', not the end"),
        ("w^2^3", "ambiguous"),
        ("Gamma", "'Gamma', which is not defined; did you mean 'gamma'"),
        ("open('f')", "unknown function 'open'"),
        ("w.real", "expected an operator"),
        ("1e999", "not a finite number"),
        ("(" * 41 + "w" + ")" * 41, "limit of 40 levels"),
        ("w+" * 5000 + "w", "limit of 10,000 characters"),
    ],
    ids=lambda text: text[:12],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        value(text, gamma=1)


def test_long_formulas_within_the_limit_need_no_recursion():
    assert (value("w+" * 4000 + "w"), value("-" * 4000 + "w")) == (8002, 2)


def combined(inner):
    """Pairs of a text and its value at w = 2, worked out by Python."""
    operators = {"+": complex.__add__, "-": complex.__sub__, "*": complex.__mul__}

    def binary(left, sign, right):
        return f"({left[0]}){sign} ({right[0]})", operators[sign](left[1], right[1])

    return st.one_of(
        st.builds(binary, inner, st.sampled_from(sorted(operators)), inner),
        inner.map(lambda a: (f"-({a[0]})^2", -a[1] * a[1])),
        inner.map(lambda a: (f"1/(2 + |{a[0]}|)", complex(1 / (2 + abs(a[1]))))),
        inner.map(lambda a: (f"cos(real({a[0]}))", cmath.cos(a[1].real))),
    )


LEAVES = st.sampled_from([("w", 2 + 0j), ("i", 1j), ("a1", 0.3 - 2j), ("1.5e-1", 0.15 + 0j), ("3i", 3j)])


@seeded
@given(st.recursive(LEAVES, combined, max_leaves=8))
def test_any_formula_has_the_value_that_python_gives_it(formula):
    text, expected = formula
    assume(abs(expected) < 1e6)
    assert value(text, a1=0.3 - 2j) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.filterwarnings("error")
@seeded
@given(st.lists(st.sampled_from([*"w+-*/^()|.e10i ²٣", "sqrt(", "1e308"]) | st.text(max_size=1), max_size=9))
def test_any_text_is_finite_or_refused(pieces):
    with contextlib.suppress(InputError):
        assert np.isfinite(Material(formula="".join(pieces)).build().constants(OMEGAS)).all()
