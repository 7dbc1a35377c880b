"""Any input gives a result or an InputError."""

import contextlib
import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scenario_samples import EXTRAS, TEXT

from bemplugin import InputError, load_scenario
from bemplugin.text import parse_complex

seeded = settings(derandomize=True, max_examples=300, deadline=None, database=None)
finite = st.floats(allow_nan=False, allow_infinity=False)
SCALARS = [
    None,
    True,
    "",
    "x",
    "a",
    "pec",
    "gold",
    "0",
    "-1",
    "2",
    "1e308",
    "1e-320",
    "1i",
    "nan",
    "~x/y",
    "\0",
]
KEYS = [
    "x",
    "from",
    "to",
    "count",
    "axis",
    "degrees",
    "file",
    "name",
    "type",
    "index",
    "body",
    "<<",
    "function",
]
VALUES = st.recursive(
    st.sampled_from(SCALARS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3),
    max_leaves=5,
)


@seeded
@given(finite, finite, st.sampled_from(["{!r}{:+}i", "({!r}{:+}j)", "{:.17E} {:+.17E} I"]))
def test_complex_numbers_are_read_exactly(real, imaginary, form):
    assert parse_complex(form.format(real, imaginary)) == complex(real, imaginary)


@pytest.mark.parametrize(
    "text", ["", "+", "1 2", "1+2", "1i+2i", "1e", "1_000", "0x10", "1e999", "inf", "1/2"]
)
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(InputError, match="number"):
        parse_complex(text)


def use_or_refuse(folder, content):
    (folder / "any.yaml").write_bytes(content)
    with contextlib.suppress(InputError):
        scenario = load_scenario(folder / "any.yaml")
        assert scenario.steps()
        assert json.dumps(scenario.resolved(), allow_nan=False)
        scenario.check_materials()


def slots(node):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from slots(node[key])


@pytest.mark.filterwarnings("error")
@seeded
@given(st.integers(0, 10_000), VALUES)
def test_any_value_at_any_key_loads_or_is_refused(tmp_path_factory, place, value):
    keys = yaml.load(TEXT + EXTRAS, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    places = list(slots(keys))
    node, key = places[place % len(places)]
    node[key] = value
    use_or_refuse(tmp_path_factory.getbasetemp(), json.dumps(keys).encode())


@pytest.mark.filterwarnings("error")
@seeded
@given(st.data())
def test_any_damage_to_the_text_loads_or_is_refused(tmp_path_factory, data):
    content = (TEXT + EXTRAS).encode()
    pieces = st.binary(max_size=3) | st.sampled_from(
        [bytes([byte]) for byte in b"\n\t :-,[]{}&*!|>?#%'\"\\0e."]
    )
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content = content[:at] + data.draw(pieces) + content[at + data.draw(st.integers(0, 8)) :]
    use_or_refuse(tmp_path_factory.getbasetemp(), content)
