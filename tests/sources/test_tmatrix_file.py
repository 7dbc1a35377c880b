"""tmatrix.h5, as treams and the format's rules see it."""

import h5py
import meshio
import miepython
import numpy as np
import pytest
import treams
import treams.io

from bemplugin.mesh.surface import Surface
from bemplugin.results.tmatrix_file import write_tmatrix
from bemplugin.scenario.model import Scenario
from bemplugin.study.outline import tmatrix_setting
from bemplugin.units import METRES_PER, SPEED_OF_LIGHT

WAVELENGTHS_NM = np.array([800.0, 600.0])
OMEGAS = 2 * np.pi * SPEED_OF_LIGHT / (WAVELENGTHS_NM * 1e-9)
BEAD = {"name": "bead/µ", "geometry": "sphere", "material": {"epsilon": "4+1i"}}
TETRAHEDRON = Surface(
    np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) * 1e-7,
    np.array([[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]]),
)


def scenario(unit="um", bodies=(BEAD,), medium="vacuum", origin=(0, 0, 0)):
    return Scenario(
        length_unit=unit,
        medium=medium,
        bodies=bodies,
        sources=[{"type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}],
        spectrum={"omega": OMEGAS},
        outputs={"tmatrix": {"lmax": 5, "origin": origin}},
    )


@pytest.mark.parametrize("unit", list(METRES_PER))
@pytest.mark.parametrize("count", [1, 2])
def test_treams_gets_mie_cross_sections_from_the_file(tmp_path, unit, count):
    path, k0s = tmp_path / "tmatrix.h5", 2 * np.pi / WAVELENGTHS_NM[:count]
    spheres = [np.asarray(treams.TMatrix.sphere(5, k0, 70, [4 + 1j, 1.77], poltype="parity")) for k0 in k0s]
    described = scenario(unit, medium={"epsilon": 1.77}, origin=(1, 2, 3))
    write_tmatrix(
        path, tmatrix_setting(described, [[(BEAD["name"], TETRAHEDRON)]] * count, OMEGAS[:count]), spheres
    )
    for asked, nanometres in (("nm", 1), ("um", 1000)):
        for loaded, k0 in zip(treams.io.load_hdf5(path, asked), k0s, strict=True):
            q_ext = miepython.efficiencies_mx(np.sqrt((4 - 1j) / 1.77), k0 * 1.77**0.5 * 70)[0]
            assert loaded.k0 / nanometres == pytest.approx(k0, rel=1e-12)
            assert loaded.xs_ext_avg * nanometres**2 == pytest.approx(q_ext * np.pi * 70**2, rel=1e-6)


def test_file_describes_each_body_about_the_origin_of_the_expansion(tmp_path):
    path, plate = tmp_path / "tmatrix.h5", {"name": "plate", "geometry": "sphere", "material": "pec"}
    curved = Surface(TETRAHEDRON.vertices, TETRAHEDRON.triangles, 1.1 * TETRAHEDRON.nodes[:, 3:])
    surfaces = [(BEAD["name"], curved.transformed(np.eye(3), np.array([0, 0, 3e-6]))), ("plate", TETRAHEDRON)]
    described = scenario(bodies=[BEAD, plate], medium="water", origin=(0, 0, 1))
    write_tmatrix(path, tmatrix_setting(described, [surfaces] * 2, OMEGAS), np.zeros((2, 70, 70)))
    with h5py.File(path) as file:
        assert file.attrs["storage_format_version"] == "v1"
        assert {"method", "software"} <= file["computation"].attrs.keys()
        assert list(file["modes/polarization"]) == [b"electric", b"magnetic"] * 35
        assert file["modes/l"].dtype.kind == file["modes/m"].dtype.kind == "i"
        assert np.sqrt(file["embedding/relative_permittivity"]) == pytest.approx([1.329, 1.332], abs=2e-3)
        assert file["scatterer_0"].attrs["name"] == BEAD["name"]
        assert file["scatterer_0/material/relative_permittivity"][()] == 4 + 1j
        assert file["scatterer_1/material"].attrs["name"] == "PEC"
        assert "Perfect electric conductor" in file["scatterer_1/material"].attrs["description"]
        assert file["scatterer_1/material/relative_permittivity"][()] == -np.inf
        assert file["scatterer_1/material/relative_permeability"][()] == 1
        for index, (_, surface) in enumerate(surfaces):
            geometry = file[f"scatterer_{index}/geometry"]
            (tmp_path / "mesh.msh").write_bytes(geometry["mesh.msh"][()])
            mesh = meshio.gmsh.read(tmp_path / "mesh.msh")
            want = surface.nodes[:, : 3 * surface.order] * 1e6 - [0, 0, 1]
            np.testing.assert_allclose(mesh.points[mesh.cells[0].data], want, atol=1e-12)
            np.testing.assert_allclose(geometry["position"], [0, 0, (2, -1)[index]], atol=1e-12)
            assert geometry.attrs["unit"] == "um"
