"""Material files in the forms that people have."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bemplugin import InputError, Material, limits
from bemplugin.physics.materials.refractiveindex import parse_refractiveindex
from bemplugin.physics.materials.tables import parse_table
from bemplugin.scenario.materials import resolve_material

C = 299_792_458.0
TABLE = "wavelength (nm),n,k\n400,1.5,0.25\n500,2.5,0.75\n1000,3.5,0.5\n"
ROWS = [(400, 1.5 + 0.25j), (500, 2.5 + 0.75j), (1000, 3.5 + 0.5j)]


def omega(nanometres):
    return 2 * np.pi * C / (nanometres * 1e-9)


def index_at(material, nanometres):
    return material.medium(omega(nanometres)).index


def table(header, row):
    return "\n".join([header, *(row(wavelength, index) for wavelength, index in ROWS)])


FORMS = {
    "plain": TABLE,
    "full-width digits": TABLE.replace("2.5", "２．５"),
    "upper case": TABLE.upper(),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": TABLE.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": TABLE.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": table('"Wavelength, nm",n,k', lambda w, n: f'{w},"{n.real}","{n.imag}"').replace(
        ".", ","
    ),
    "title and blank rows": "Film 3, measured 2024,,\n,,\n" + TABLE.replace("\n", "\n\n,,\n") + "End of data",
    "descending": "wavelength/nm n k\n1000 3.5 0.5\n500 2.5 0.75\n400 1.5 0.25",
    "header in a comment": "# film\n# w[nm]\tn\tk\n" + TABLE.split("\n", 1)[1].replace(",", "\t"),
    "unit in the title": "# Wavelength in nm\n" + TABLE.replace(" (nm)", ""),
    "row of units": TABLE.replace(" (nm),n,k", ",n,k\nnm,,"),
    "trailing delimiters": TABLE.replace("\n", ",\n"),
    "index column": ",wavelength_nm,n,k\n0,400,1.5,0.25\n1,500,2.5,0.75\n2,1000,3.5,0.5",
    "other order and more columns": table("k,R,λ [µm],n", lambda w, n: f"{n.imag},0.3,{w / 1e3},{n.real}"),
    "words": table(
        "Wavelength in Å Refractive index Extinction coefficient", lambda w, n: f"{10 * w} {n.real} {n.imag}"
    ),
    "n then k": "wl,n\n0.4,1.5\n0.5,2.5\n1,3.5\n\nwl,k\n0.4,0.25\n0.5,0.75\n1,0.5",
    "gaps": "wl,n,k\n0.4,1.5,0.25\n0.45,2.0,\n0.5,2.5,0.75\n0.75,,0.625\n1,3.5,0.5",
    "complex index": table("lambda (m), index", lambda w, n: f"{w}e-9, {n.real} + {n.imag}j"),
    "energy": table("Energy (eV);ε';ε''", lambda w, n: f"{1239.841984332 / w};{(n * n).real};{(n * n).imag}"),
    "frequency": table(
        "f (THz),Re(eps),Im(eps)", lambda w, n: f"{C / w / 1e3},{(n * n).real},{(n * n).imag}"
    ),
    "wavenumber": table("wavenumber (1/cm) n k", lambda w, n: f"{1e7 / w} {n.real} {n.imag}"),
    "scuff": table("# omega eps\n1e12i 9.6", lambda w, n: f"{omega(w)} {(n * n).real}+{(n * n).imag}i"),
    "scuff, spaced, with mu": table(
        "", lambda w, n: f"{omega(w)} {(n * n).real / 2} + {(n * n).imag / 2}i 2"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_its_rows(form):
    material = parse_table(FORMS[form], "film.csv")
    assert material.wavelengths == pytest.approx((400e-9, 1000e-9))
    for wavelength, index in ROWS:
        assert index_at(material, wavelength) == pytest.approx(index)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = table("wavelength (µm),n,k", lambda w, n: f"{w / 1e3},{n.real},{n.imag}")
    (tmp_path / "film.txt").write_bytes(text.replace("\n", newline).encode(encoding))
    assert index_at(resolve_material(str(tmp_path / "film.txt")), 450) == pytest.approx(2 + 0.5j)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TABLE.replace(" (nm)", ""), ":2: the unit of the column 'wavelength' is ambiguous"),
        (TABLE.replace("wavelength (nm)", "omega (THz)"), "ambiguous"),
        (TABLE.split("\n", 1)[1], ":1: no header names the 3 columns"),
        ("1e15 2.25 0.1\n2e15 2.3 0.1", "no header"),
        ("# in Hz\n1e14 2+1i\n2e14 2+1i", "no header"),
        (TABLE.replace(",k", ",loss"), "'loss' is not understood"),
        (TABLE.replace("2.5", "nan"), ":3: 'nan' is not a finite number"),
        (TABLE.replace("2.5", "2.5x"), ":3: '2.5x'"),
        (TABLE.replace("2.5,0.75", "2.5"), ":3: expected 3 columns, found 2"),
        (TABLE.replace("2.5,0.75", "2,5,0,75"), ":3: .*decimal commas need semicolons"),
        (TABLE.replace("500,2.5,0.75", "see note"), ":3: 'see note' is neither"),
        (TABLE.replace("400", "-400"), ":2: .*must be real and positive"),
        (TABLE.replace("1.5", "-1.5"), "n = -1.5 is negative"),
        (TABLE.replace(",", ";").replace("1000", "1,000"), ":4: .*points .* commas .*ambiguous"),
        (TABLE + "500,1.1,0.75", ":5: line 3 gives another value"),
        ("wl,k\n0.4,1\n0.5,1", "k but no n"),
        ("1e12i 9.6\n2e12i 7.3", "imaginary frequencies only"),
        (TABLE.replace("2.5", "(2.5)"), r":3: '\(2.5\)' is not"),
        (TABLE.replace("400", "#DIV/0!"), ":2: '#DIV/0!' is not"),
        (TABLE.replace(",k", ",n²"), "'n²' is not understood"),
        ("wl,n,k\n0.4,1.5,\n0.5,1.5,", "k has no values"),
        pytest.param("words\n" * 10_001, ":10001: past the limit", id="prose"),
        ("nothing here", "no table of numbers"),
    ],
)
def test_a_bad_table_is_refused_with_its_line_and_cause(text, cause):
    with pytest.raises(InputError, match=f"^film.csv.*{cause}"):
        parse_table(text, "film.csv")


def test_columns_name_a_table_without_a_header(tmp_path):
    (tmp_path / "film.dat").write_text("400 7 1.5 0.25\n500 7 2.5 0.75")
    given = Material(file=tmp_path / "film.dat", columns=["wavelength_nm", "skip", "n", "k"])
    assert index_at(given.build(), 450) == pytest.approx(2 + 0.5j)


def test_a_real_table_without_a_header_says_how_it_was_read():
    material = parse_table("1e15 2.25\n3e15 4.25", "glass.dat")
    assert material.medium(2e15).epsilon == pytest.approx(3.25)
    assert "rad/s" in material.notes[0]


def test_extrapolation_is_linear_and_never_turns_loss_into_gain(tmp_path):
    (tmp_path / "film.csv").write_text(TABLE)
    with pytest.raises(InputError, match=r"film.csv is known from 400 to 1000 nm"):
        index_at(resolve_material(str(tmp_path / "film.csv")), 1100)
    material = resolve_material(str(tmp_path / "film.csv"), extrapolate=True)
    assert index_at(material, 1100) == pytest.approx(3.7 + 0.45j)
    assert index_at(material, 300) == pytest.approx(0.5)


def test_an_edited_file_is_read_again(tmp_path):
    path = tmp_path / "film.csv"
    path.write_text(TABLE)
    before = resolve_material(str(path))
    path.write_text(TABLE.replace("2.5", "2.6"))
    assert resolve_material(str(path)).fingerprint != before.fingerprint


def test_oversized_binary_and_missing_files_are_refused(tmp_path, monkeypatch):
    (tmp_path / "film.xlsx").write_bytes(b"PK\x03\x04\x00\x00\x08" * 9)
    (tmp_path / "film.csv").write_text(TABLE * 9)
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 100)
    for name, cause in {
        "film.xlsx": "not a text file",
        "film.csv": "limit",
        "flim.csv": "mean 'film.csv'",
    }.items():
        with pytest.raises(InputError, match=cause):
            resolve_material(str(tmp_path / name))


def formula(number, coefficients):
    keys = f"type: formula {number}", "wavelength_range: 0.3 2.5", f"coefficients: {coefficients}"
    return "DATA:\n  - " + "\n    ".join(keys) + "\n"


@pytest.mark.parametrize(
    ("number", "coefficients", "index"),
    [
        (1, "0.5 1 0.5 2 3", math.sqrt(1.5 + 4 / 3.75 - 8 / 5)),
        (2, "0.5 1 0.5 2 9", math.sqrt(1.5 + 4 / 3.5 - 8 / 5)),
        (3, "2 0.1 2 0.4 -2", math.sqrt(2.5)),
        (4, "2 0.3 2 0.5 2 0.2 0 3 1 0.1 3", math.sqrt(2 + 1.2 / 3.75 + 0.2 + 0.8)),
        (4, "2 0.3 0 1 1 0 0 2 2", math.sqrt(2.1)),
        (5, "1.4 0.04 -2 0.16 -4", 1.42),
        (6, "0.001 0.05 100.25", 1.0015),
        (7, "3 0.3972 1.5776784 0.01 0.001 0.0001", 3 + 0.1 + 0.1 + 0.04 + 0.016 + 0.0064),
        (8, "0.2 0.1 2 0.025", 2),
        (9, "2 0.3 1 0.5 1.5 0.75", math.sqrt(2.35)),
    ],
)
def test_formulas_at_two_microns(number, coefficients, index):
    material = parse_refractiveindex(formula(number, coefficients), "glass.yml")
    assert index_at(material, 2000) == pytest.approx(index)


K_TABLE = "  - type: tabulated k\n    data: |\n        1.0 1e-3\n        0.5 3E-3\n"
NK_TABLE = "DATA:\n  - type: tabulated nk\n    data: |\n        0.4 1.5 0.25\n\n        0.5 2.5 0.75\n"


def test_refractiveindex_tables_and_their_common_range():
    assert index_at(parse_refractiveindex(NK_TABLE, "a.yml"), 450) == pytest.approx(2 + 0.5j)
    material = parse_refractiveindex(formula(5, 1.5).replace("wavelength_range", "range") + K_TABLE, "a.yml")
    assert index_at(material, 750) == pytest.approx(1.5 + 2e-3j)
    assert material.wavelengths == pytest.approx((0.5e-6, 1e-6))


def test_a_formula_gives_a_negative_epsilon_beside_its_resonance():
    material = parse_refractiveindex(formula(4, "7 3 2 40 2").replace("0.3 2.5", "1 100"), "a.yml")
    epsilon = 7 + 3 * 39.5**2 / (39.5**2 - 40**2)
    assert material.medium(omega(39_500)).epsilon == pytest.approx(epsilon)
    assert index_at(material, 39_500) == pytest.approx(1j * math.sqrt(-epsilon))


@pytest.mark.parametrize("step", [1, -1])
def test_a_table_of_n_and_k_is_preferred_to_a_formula_beside_it(step):
    entries = [text.removeprefix("DATA:\n") for text in (formula(5, 1.4), NK_TABLE)]
    material = parse_refractiveindex("DATA:\n" + "".join(entries[::step]), "a.yml")
    assert index_at(material, 450) == pytest.approx(2 + 0.5j)
    assert "the table is used" in material.notes[0]


K_BELOW = "  - type: tabulated k\n    data: |\n        0.28 0\n        0.29 0\n"


def test_zeros_of_k_outside_the_range_of_n_are_passed_over():
    material = parse_refractiveindex(formula(5, 1.5) + K_BELOW, "a.yml")
    assert index_at(material, 750) == pytest.approx(1.5)
    assert material.wavelengths == pytest.approx((0.3e-6, 2.5e-6))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (formula(5, 1.5) + K_BELOW.replace("0.29 0", "0.29 0.1"), "no wavelength in common"),
        (formula(5, 1.5) + formula(5, 1.6).removeprefix("DATA:\n"), ":5: n is given a second time"),
        ("DATA:\n" + K_TABLE, "k but no n"),
        (NK_TABLE + K_TABLE, ":7: k is given a second time"),
        (NK_TABLE.replace("nk", "n2"), ":2: the type must be"),
        (NK_TABLE.replace(" 0.75", ""), "the row '0.5 2.5'"),
        (formula(8, "1 2 3 4 5"), "at most 4"),
        ("epsilon: 2", "no list DATA"),
    ],
)
def test_a_bad_refractiveindex_file_is_refused(text, cause):
    with pytest.raises(InputError, match=f"^a.yml.*{cause}"):
        parse_refractiveindex(text, "a.yml")


PIECES = [
    *'\n\t ,;|"#-+.0159eij:[]{}µ',
    "nan",
    "1e308",
    "1e-320",
    "n",
    "k",
    "eps",
    "mu",
    "wl",
    "omega",
    "skip",
    "\n\n",
]


@st.composite
def damaged(draw, originals):
    text = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 5))):
        at, cut = draw(st.integers(0, len(text))), draw(st.integers(0, 6))
        text = text[:at] + draw(st.sampled_from(PIECES) | st.text(max_size=2)) + text[at + cut :]
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("parse", "originals"),
    [
        (parse_table, list(FORMS.values())),
        (parse_refractiveindex, [NK_TABLE, *(formula(n, "1 0.2 0.3 0.1") + K_TABLE for n in range(1, 10))]),
    ],
)
@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(data=st.data())
def test_any_text_gives_finite_values_or_an_input_error(parse, originals, data):
    text = data.draw(damaged(originals))
    with contextlib.suppress(InputError):
        assert np.isfinite(parse(text, "file").medium(omega(500)).epsilon)
