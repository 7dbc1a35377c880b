"""Users' scripts, the worker process and its cache."""

from concurrent.futures import ThreadPoolExecutor
from math import pi

import pytest

from bemplugin import limits
from bemplugin.errors import BempluginError, InputError
from bemplugin.geometry import launch
from bemplugin.geometry.shape import open_shape
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import pick

OCC = 'SetFactory("OpenCASCADE");\n'
BOX = OCC + "Box(1) = {0, 0, 0, 1, 1, 1};\n"
TWO_BODIES = "Physical Volume(1) = {1}; Physical Volume(2) = {2};\n"
PRISM = """
Point(1) = {0, 0, 0, a / 3}; Point(2) = {a, 0, 0, a / 30}; Point(3) = {0, a, 0, a / 3};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
Extrude {0, 0, a} { Surface{1}; Layers{2}; Recombine; }
"""


@pytest.fixture
def script(tmp_path):
    def opened(text, **parameters):
        (tmp_path / "own.geo").write_text(text, encoding="utf-8")
        return open_shape(tmp_path / "own.geo", parameters, "um")

    return opened


@pytest.mark.parametrize(
    ("declaration", "a"),
    [
        ('DefineConstant[b = {Max(1, 2), Choices{1, 2}, Name "b"}, a = 1];', 1e-8),
        ('\ufeffa = DefineNumber[1, Name "Parameters/side"];', 2),
        ("DefineConstant[\n b = 1\n a = {1}\n];", 3),
        ("If (!Exists(a))\n a = 1;\nEndIf", 1e4),
    ],
)
def test_built_in_kernel_with_its_own_mesh_settings(script, declaration, a):
    shape = script(f"{declaration}{PRISM} Mesh.MeshSizeFactor = 0.7; Mesh.RecombineAll = 1; Mesh 2;", a=a)
    [shell] = shape.mesh(Sizing(a / 4)).shells
    assert shell.volume == pytest.approx(pi / 4 * a**3, rel=1e-3, abs=0)
    assert 150 < len(shell) < 280


def test_a_variable_that_the_script_overwrites_is_no_parameter(script):
    with pytest.raises(InputError, match=r"sets it itself.*DefineConstant"):
        script("// DefineConstant[a = 1];\na = 1;" + PRISM, a=2)


def test_an_included_file_counts_as_content(script, tmp_path):
    shapes = []
    for a in 1, 2:
        (tmp_path / "sizes.geo").write_text(f"DefineConstant[a = {a}];\n")
        shapes.append(script('Include "sizes.geo";' + PRISM))
    assert shapes[0].fingerprint != shapes[1].fingerprint
    assert shapes[1].area == pytest.approx(4 * shapes[0].area, rel=1e-3)
    with pytest.raises(InputError, match="changed while"):
        shapes[0].mesh(Sizing(0.51))


def test_a_computed_include_is_never_stale(script, tmp_path):
    shapes = []
    for a in 1, 2:
        (tmp_path / "size1.geo").write_text(f"a = {a};\n")
        shapes.append(script('Include Sprintf("size%g.geo", 1);' + PRISM))
    assert shapes[0].fingerprint != shapes[1].fingerprint
    assert shapes[1].extent == pytest.approx(2 * shapes[0].extent)


def test_volumes_cavities_and_names(script):
    text = """
    Sphere(1) = {0, 0, 0, 2}; Sphere(2) = {0.2, 0, 0, 1}; Cone(7) = {5, 0, 0, 0, 0, 2, 1, 0};
    BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; }; Coherence;
    Physical Volume("shell", 10) = {3}; Physical Volume("core", 20) = {2}; Physical Volume("tip") = {7};
    """
    solids = script(OCC + text).mesh(Sizing(0.5)).solids
    for select, volume in ("shell", 28 / 3 * pi), ({"tag": 20}, 4 / 3 * pi), ("tip", 2 / 3 * pi):
        assert pick(solids, select, "").volume == pytest.approx(volume, rel=2e-3)
    assert pick(solids, "shell", "").shells[1] is pick(solids, "core", "").shells[0]


def test_a_last_line_without_a_line_end_counts(script):
    [solid] = (
        script(OCC + 'Cone(4) = {0, 0, 0, 0, 0, 8, 1, 0}; Physical Volume("a") = {4};')
        .mesh(Sizing(0.5))
        .solids
    )
    assert (solid.names, solid.volume) == (("a",), pytest.approx(8 / 3 * pi, rel=1e-3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BOX + 'Include Sprintf("other%g.geo", 1);', "add a line end"),
        (BOX + "Sphere(2) = {0, 0;\n", "line 3: syntax error"),
        (BOX + "Exit;\n", "Remove its `Exit;`"),
        ('Include "own.geo";\n', "includes itself"),
        ('Include "absent.geo";\n' + BOX, "absent.geo"),
        ("Point(1) = {0, 0, 0};\n", "no surface"),
        (OCC + "Disk(1) = {0, 0, 0, 1};\n", "open"),
        (OCC + "Sphere(1) = {0, 0, 0, 1e-6};\n", "Draw it larger"),
        (BOX + "Box(2) = {0, 0, 0, 1, 1, 1};\n", "coincides"),
        (BOX + "Box(2) = {0, 0, 0, 2, 1, 1};\n", "intersects"),
        (BOX + "Sphere(2) = {1, 1, 1, 0.6};\n", "intersect"),
    ],
)
def test_faulty_scripts_are_refused(script, text, cause):
    with pytest.raises(InputError, match=f"own.geo.*({cause})"):
        script(text).mesh(Sizing(0.5))


@pytest.mark.parametrize("coherence", ["", "Coherence;\n"])
def test_touching_physical_volumes_are_two_bodies(script, coherence):
    solids = script(BOX + "Box(2) = {1, 0, 0, 2, 1, 1};\n" + coherence + TWO_BODIES).mesh(Sizing(1)).solids
    assert pick(solids, {"tag": 2}, "own.geo").volume == pytest.approx(2)


def test_an_endless_loop_is_stopped(script, monkeypatch):
    monkeypatch.setattr(limits, "SCRIPT_SECONDS", 0.5)
    with pytest.raises(InputError, match="endless loop"):
        script("For i In {0:1e15}\n x = i;\nEndFor\n")


def test_only_geo_text_is_run(script, tmp_path):
    witness = tmp_path / "ran"
    for name in "own.geo.opt", "fake.step", "fake.brep", "fake.iges", "fake.msh":
        (tmp_path / name).write_text(f'Printf("ran") > "{witness}";\n{BOX}')
    assert script(BOX + "// beside a sidecar\n").area == pytest.approx(6)
    for path in tmp_path.glob("fake.*"):
        with pytest.raises(InputError, match=path.name):
            open_shape(path, {}, "um")
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        script('Merge "fake.msh";\n')
    assert not witness.exists()


def test_the_cache_saves_work_and_its_faults_cost_nothing(tmp_path, monkeypatch):
    def digest(_=None):
        return shape.mesh(Sizing(1.0)).shells[0].digest

    shape = open_shape("torus", {}, "um")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with ThreadPoolExecutor(2) as pool:
        [first] = set(pool.map(digest, range(2)))
    [stored] = (tmp_path / "bemplugin" / "meshes").iterdir()
    content = bytearray(stored.read_bytes())
    content[len(content) // 4] ^= 0xFF
    stored.write_bytes(content)
    assert digest() == first
    with monkeypatch.context() as patch:
        patch.delattr(launch, "_in_subprocess")
        assert digest() == first
    monkeypatch.setenv("XDG_CACHE_HOME", str(stored))  # a file, so nothing can be written under it
    assert digest() == first


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        ("OSError('libGLU.so.1')", r"libGLU.*apt-get install libglu1-mesa"),
        ("ImportError()", "pip install gmsh"),
    ],
)
def test_missing_gmsh_says_what_to_install(script, tmp_path, monkeypatch, error, remedy):
    (tmp_path / "gmsh.py").write_text(f"raise {error}")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BempluginError, match=remedy):
        script(BOX + "// not in the cache\n")
    (tmp_path / "flat.off").write_text(
        "OFF\n4 4 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 2 1\n3 0 1 3\n3 0 3 2\n3 1 2 3\n"
    )
    assert open_shape(tmp_path / "flat.off", {}, "um").given.shells[0].volume == pytest.approx(1 / 6)
