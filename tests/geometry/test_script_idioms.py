"""Scripts as people write them for Gmsh itself: in sectors, in layers, for `-setnumber`, or for version 2."""

from math import pi

import pytest

from bemplugin import shipped
from bemplugin.errors import InputError
from bemplugin.geometry.script import declared_parameters
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing

OCC = 'SetFactory("OpenCASCADE");\n'
RING = """
Point(1) = {2, 0, 0}; Point(2) = {2.5, 0, 0}; Point(3) = {2, 0, 0.5}; Point(4) = {1.5, 0, 0};
Point(5) = {2, 0, -0.5};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
face = 1; skin[] = {}; walls[] = {};
For i In {1:3}
  o[] = Extrude {{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3} { Surface{face}; };
  face = o[0]; walls[] += face; skin[] += {o[2], o[3], o[4], o[5]};
EndFor
"""
RING_VOLUME = 2 * pi**2 * 2 * 0.5**2
SKIN = 'Physical Surface("ring") = {skin[]};\n'
CONE = """
Point(1) = {0, 0, 1}; Point(2) = {0.5, 0, 0}; Line(1) = {1, 2};
a[] = Extrude {{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3} { Curve{1}; Layers{4}; };
b[] = Extrude {{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3} { Curve{a[0]}; Layers{4}; };
c[] = Extrude {{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3} { Curve{b[0]}; Layers{4}; };
Curve Loop(100) = {a[2], b[2], c[2]}; Plane Surface(100) = {100};
"""
SQUARE = """
Point(1) = {-0.5, -0.5, 0}; Point(2) = {0.5, -0.5, 0}; Point(3) = {0.5, 0.5, 0}; Point(4) = {-0.5, 0.5, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""
CUBE = SQUARE + "o[] = Extrude {0, 0, 1} { Surface{1}; };\n"


@pytest.fixture
def meshed(tmp_path):
    def meshed(text, size=0.4, **parameters):
        (tmp_path / "own.geo").write_text(text, encoding="utf-8")
        return open_shape(tmp_path / "own.geo", parameters, "um").mesh(Sizing(size))

    return meshed


@pytest.mark.parametrize(
    ("text", "names", "note"),
    [
        (RING + SKIN, ("ring",), "1, 2, 3 share faces"),
        (RING, (), "1, 2, 3 share faces"),
        (RING + 'Physical Volume("ring") = {1:3};', ("ring",), ""),
        (RING + SKIN + "Delete { Volume{1:3}; }", ("ring",), "left out 3 surface"),
        (OCC + RING + SKIN + 'Physical Volume("glass") = {1:3};', ("glass", "ring"), ""),
        (RING + "Compound Volume(4) = {1:3}; Delete { Volume{1:3}; Surface{walls[]}; }", (), "`Compound`"),
        (RING + 'Compound Volume(4) = {1:3}; Physical Volume("ring") = {4};', ("ring",), "`Compound`"),
        (
            RING + "Compound Line(900) = {1, 2}; s = news; Compound Surface(s) = skin[];\n"
            'Physical Surface("ring") = {s}; Mesh.RemeshAlgorithm = 1;',
            ("ring",),
            "`Compound`",
        ),
    ],
    ids=["skin", "bare", "volume", "no volume", "occ", "compound", "named compound", "compound skin"],
)
def test_a_ring_of_three_sectors_is_one_body(meshed, text, names, note):
    ring = meshed(text)
    [solid] = ring.solids
    assert (solid.names, solid.volume) == (names, pytest.approx(RING_VOLUME, rel=1e-3))
    assert note in " ".join(ring.notes) if note else not ring.notes


def test_sectors_of_different_physical_volumes_are_two_bodies(meshed):
    ring = meshed(RING + 'Physical Volume("gold") = {1, 2}; Physical Volume("glass") = {3};')
    assert [solid.names for solid in ring.solids] == [("gold",), ("glass",)]
    assert sum(solid.volume for solid in ring.solids) == pytest.approx(RING_VOLUME, rel=1e-3)


def test_halves_are_joined_with_each_other_and_not_with_the_shell_round_them(meshed):
    text = """Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Box(3) = {-1, -1, -1, 4, 3, 3};
    Box(4) = {5, 0, 0, 1, 1, 1}; Coherence;"""
    assert sorted(solid.volume for solid in meshed(OCC + text, 1).solids) == pytest.approx([1, 2, 34])


@pytest.mark.parametrize("included", [False, True])
def test_a_layered_cone_is_the_cone_without_layers(meshed, tmp_path, included):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "outer.geo").write_text('Include "../cone.geo";')
    (tmp_path / "cone.geo").write_text(CONE)
    [layered] = meshed('Include "parts/outer.geo";' if included else CONE, 0.15).shells
    assert layered.volume == pytest.approx(pi / 12, rel=1e-3)
    assert layered.digest == meshed(CONE.replace("Layers{4};", ""), 0.15).shells[0].digest


def test_a_script_still_finds_the_files_beside_it(meshed, tmp_path):
    (tmp_path / "mes données").mkdir()
    (tmp_path / "mes données" / "sides.txt").write_text("1 2 3\n")
    (tmp_path / "mes données" / "box.geo").write_bytes(
        b'// c\xf4t\xe9s\r\ns[] = ListFromFile("sides.txt");\r\nBox(1) = {0, 0, 0, s[0], s[1], s[2]};\r\n'
    )
    [solid] = meshed(OCC + 'Merge "mes données/box.geo"; Physical Volume("Layers; Save") = {1};', 2).solids
    assert (solid.names, solid.volume) == (("Layers; Save",), pytest.approx(6))


@pytest.mark.parametrize("turn", ["Pi / 2", "2 * Pi"])
def test_a_twisted_bar_has_the_volume_of_a_straight_one(meshed, turn):
    text = f"""Transfinite Curve{{Boundary{{ Surface{{1}}; }}}} = 3
      Using Progression 1; Transfinite Surface{{1}}; Recombine Surface{{1}};
    Extrude {{{{0, 0, 2}}, {{0, 0, 1}}, {{0, 0, 0}}, {turn}}} {{
      Surface{{1}}; Layers{{ {{8, 2}}, {{0.5, 1}} }}; Recombine;
    }}
    Mesh 3; Save "meshes/bar.msh";"""
    assert meshed(SQUARE + text, 0.2).solids[0].volume == pytest.approx(2, rel=2e-4)


def test_a_twisted_script_that_names_later_points_keeps_its_numbers(meshed):
    text = """Extrude {{0, 0, 2}, {0, 0, 1}, {0, 0, 0}, Pi / 4} { Surface{1}; Layers{8}; }
    Point(100) = {0, 0, 1}; Point(101) = {0, 0, 1.1};"""
    bar = meshed(SQUARE + text)
    assert bar.solids[0].volume == pytest.approx(2, rel=1e-3)
    assert "ExtrudeSplinePoints" in bar.notes[0]


def test_a_variable_that_is_never_set_is_a_parameter(meshed):
    text = OCC + "Mesh.MeshSizeMax = h; R = R / 1000; Cylinder(1) = {0, 0, 0, 0, 0, 2, R};\n"
    assert meshed(text, h=0.5, R=1000).solids[0].volume == pytest.approx(2 * pi, rel=1e-3)
    with pytest.raises(InputError, match=r"line 2: Unknown variable 'h'.*set the parameter h"):
        meshed(text, R=1000)
    for name in "hh", "Cylinder", "MeshSizeMax":
        with pytest.raises(InputError, match=f"no parameter '{name}'.*Its parameters are h, R"):
            meshed(text, **{name: 1})


def test_what_the_script_or_gmsh_sets_is_no_parameter(tmp_path):
    (tmp_path / "sizes.geo").write_text("a = 1e-3; b[] = {1, 2}; c~{1} = 2; If (a == 1) d = 1; EndIf\n")
    (tmp_path / "own.geo").write_text(
        'Include "sizes.geo"; Field[1] = Distance; Mesh.Color.Points = Red; // x = y;\n'
        "For i In {1:count}\n Point(newp) = {a * Pi, b[0] + c_1 - d, Sin(i) + lift}; EndFor\n"
    )
    assert list(declared_parameters(tmp_path / "own.geo")) == ["count", "lift"]
    assert list(declared_parameters(shipped.geometries()["sphere"])) == ["radius"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CUBE + "Compound Surface(50) = {1, o[2]}; Sphere(;\n", "line 6: syntax error"),
        (CUBE + "Compound Surface(50) = {1, o[2]}; Surface Loop(9) = {50}; Volume(9) = {9};", "its members"),
        (CUBE + "Transfinite Curve{1} = 4\nDilate {{0, 0, 0}, 2} { Volume{1}; }\nx = 1;", "line 7: syntax"),
        (CUBE + "Transfinite Curve{1,\n2} = 4;\nx = ;\n", "line 8: syntax"),
        ('Include "faulty.geo";', r"faulty\.geo', line 2"),
        (SQUARE + "Extrude { Surface{1}; Layers{2, 0.1}; }", "along the normals"),
    ],
    ids=["beside a compound", "in a loop", "no semicolon", "line", "included", "boundary layer"],
)
def test_real_faults_are_still_reported_where_they_are(meshed, tmp_path, text, cause):
    (tmp_path / "faulty.geo").write_text("a = 1;\nb = ;\n")
    with pytest.raises(InputError, match=cause):
        meshed(text)
