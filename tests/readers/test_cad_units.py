"""The unit of an IGES or STEP file is applied, or the file is refused."""

from pathlib import Path

import gmsh
import numpy as np
import pytest

from bemplugin.errors import InputError
from bemplugin.geometry.inspect import mesh_geometry
from bemplugin.geometry.shape import open_shape

CYLINDER = Path(__file__).parent / "samples" / "cylinder_r20_h80_unit_NM.iges"
STEP_UNIT = "LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.)"


def side_in_millimetres(path):
    return (open_shape(path, {}, "mm").area / 6) ** 0.5


def cube(path):
    gmsh.model.occ.addBox(0, 0, 0, 20, 20, 20)
    gmsh.model.occ.synchronize()
    gmsh.write(str(path))
    return path.read_text()


def iges_cube(folder, flag, name, delimiter=","):
    path = folder / "cube.iges"
    lines = cube(path).splitlines()
    rows = [i for i, line in enumerate(lines) if line[72] == "G"]
    unit = f"{flag},{len(name)}H{name}," if name else f"{flag},,"
    texts = [
        "1H,,1H;,",
        "9Ha,2,2HMM;,4Hb.ig,1Hc,1Hd,32,308,15,308,15,,1.,",
        unit,
        "1,0.01,,1E-07,20.,,,11,0;",
    ]
    lines[rows[0] : rows[-1] + 1] = [f"{text:72}G{i:07}" for i, text in enumerate(texts, 1)]
    path.write_text("\n".join(lines).replace(",", delimiter) + "\n")
    return path


def test_the_cylinder_in_nanometres():
    [solid] = mesh_geometry(str(CYLINDER), {}, 10, "nm").solids
    assert solid.volume == pytest.approx(np.pi * 20**2 * 80, rel=1e-3)


@pytest.mark.parametrize(
    ("flag", "name", "millimetres"),
    [
        *[(1, "INCH", 25.4), (2, "MM", 1), (4, "FT", 304.8), (5, "MI", 1609344), (6, "M", 1e3)],
        *[(7, "KM", 1e6), (8, "MIL", 0.0254), (9, "UM", 1e-3), (10, "CM", 10), (11, "UIN", 2.54e-5)],
        *[(3, "NM", 1e-6), (3, "nanometres", 1e-6), (3, "Micron", 1e-3), (3, "ANGSTROM", 1e-7)],
        *[(3, "inches", 25.4), (3, "M", 1e3), ("", "NM", 1e-6), (9, "", 1e-3)],
    ],
)
def test_iges_units(tmp_path, occ, flag, name, millimetres):
    path = iges_cube(tmp_path, flag, name)
    assert side_in_millimetres(path) == pytest.approx(20 * millimetres, rel=1e-9)


def test_iges_with_its_own_delimiter(tmp_path, occ):
    assert side_in_millimetres(iges_cube(tmp_path, 3, "NM", "/")) == pytest.approx(20e-6, rel=1e-9)


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        (3, "CUBIT", "unit 'CUBIT' is not known"),
        (3, "", "unit '' is not known"),
        (12, "MM", "unit flag is '12'"),
        (2, "NM", "flag 2 means MM, but it is named NM"),
    ],
)
def test_an_unknown_iges_unit_is_refused(tmp_path, occ, flag, name, message):
    with pytest.raises(InputError, match=message):
        side_in_millimetres(iges_cube(tmp_path, flag, name))


def step_cube(folder, unit, factor="25.4"):
    path = folder / "cube.step"
    more = (
        f"#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE({factor}),#9002);\n#9002 = ( {STEP_UNIT} );\n"
        "#9003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\nENDSEC;\nEND-ISO"
    )
    path.write_text(cube(path).replace(STEP_UNIT, unit).replace("ENDSEC;\nEND-ISO", more))
    return path


CONVERTED = "CONVERSION_BASED_UNIT('a; name',#9001) LENGTH_UNIT() NAMED_UNIT(#9003)"


@pytest.mark.parametrize(("factor", "millimetres"), [("25.4", 25.4), ("1.E-06", 1e-6)])
def test_a_step_unit_given_as_a_multiple(tmp_path, occ, factor, millimetres):
    path = step_cube(tmp_path, CONVERTED, factor)
    assert side_in_millimetres(path) == pytest.approx(20 * millimetres, rel=1e-9)


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        (STEP_UNIT.replace("MILLI", "MILI"), "unit is not known.*MILI"),
        (STEP_UNIT.replace("METRE", "METER"), "unit is not known.*METER"),
        (STEP_UNIT.replace("METRE", "GRAM"), "unit is not known.*GRAM"),
        (STEP_UNIT.replace("LENGTH", "LENGHT"), "states no length unit"),
        (CONVERTED.replace("9001", "9009"), "unit is not known"),
    ],
)
def test_a_corrupt_step_unit_is_refused(tmp_path, occ, unit, message):
    with pytest.raises(InputError, match=message):
        side_in_millimetres(step_cube(tmp_path, unit))
