"""What only meshing and placing the bodies can find: refused with status 2, the cause and the line."""

import meshes
import pytest

from bemplugin.cli import main

SCENARIO = """length_unit: um
medium: {epsilon: 1.77}
bodies:
  - name: first
    geometry: sphere
    parameters: {radius: 1}
    material: {epsilon: 4}
    mesh: {size: 0.6}
  - name: second
    geometry: sphere
    material: {epsilon: 2+1i}
    position: [3, 0, 0]
    mesh: {size: 0.7}
sources:
  - {type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}
spectrum: {wavelength: 10}
solver: {memory_gb: 20}
"""
WAVE = "{type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}"
SWEEP = "spectrum: {wavelength: 10}\nsweep: {body: second, position: [[3, 0, 0], [1.5, 0, 0]]}"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("position:", "postion:", 12, ["postion", "position"]),
        ("radius: 1", "raduis: 1", 6, ["raduis", "radius"]),
        ("radius: 1", "radius: -1", 6, ["radius must be positive"]),
        ("geometry: sphere\n    material", "geometry: open.obj\n    material", 10, ["open.obj", "open"]),
        ("[3, 0, 0]", "[1.5, 0, 0]", 12, ["'first' and 'second' intersect", "depth of 0.5"]),
        ("[3, 0, 0]", "[0, 0, 0]", 12, ["intersect", "depth"]),
        ("spectrum: {wavelength: 10}", SWEEP, 12, ["intersect", "second_x_m = 1.5e-06"]),
        ("epsilon: 1.77", "epsilon: 1.77+0.1i", 2, ["loss"]),
        ("polarization: [1, 0, 0]", "polarization: [0, 0, 1]", 15, ["direction"]),
        ("size: 0.6", "size: 1e-6", 8, ["panels", "memory"]),
        ("size: 0.6", "size: 0.02", 8, ["panels", "memory"]),
        ("size: 0.6", "keep: true", 8, ["no mesh to keep"]),
        (WAVE, "{type: dipole, position: [3, 0, 0.2], moment: [1e-29, 0, 0]}", 14, ["inside 'second'"]),
        (
            WAVE,
            "{type: dipole, position: [0, 0, 1], moment: [1e-29, 0, 0]}",
            14,
            ["on the surface of 'first'"],
        ),
        ("memory_gb: 20", "memory_gb: 0.302", 3, ["unknowns", "memory"]),
        ("spectrum:", "outputs: {stiffness: {step: 0.7}}\nspectrum:", 16, ["narrowest gap"]),
    ],
)
def test_refused_with_cause_and_line(tmp_path, capsys, old, new, line, words):
    cube = meshes.cube()
    lines = [f"v {x} {y} {z}" for x, y, z in cube.vertices] + [
        f"f {a} {b} {c}" for a, b, c in cube.triangles[1:] + 1
    ]
    (tmp_path / "open.obj").write_text("\n".join(lines))
    assert old in SCENARIO
    (tmp_path / "bad.yaml").write_text(SCENARIO.replace(old, new))
    assert main(["run", str(tmp_path / "bad.yaml"), "-o", str(tmp_path / "out")]) == 2
    message = capsys.readouterr().err
    assert f"bad.yaml:{line}:" in message
    assert all(word in message for word in words), message
    assert not (tmp_path / "out").exists()
