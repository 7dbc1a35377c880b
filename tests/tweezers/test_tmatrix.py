"""T-matrices of solved bodies, as treams reads and uses them."""

from dataclasses import replace

import h5py
import meshio
import numpy as np
import pytest
import treams
import treams.io
from scenes import UNEVEN_SPHERE, ball, scenario
from trapping import FINE, HOST_EPSILON, LOSSY, RADIUS, UM, WAVELENGTH, bead, error, scene, wave

import bemplugin
from bemplugin.study.point.refinement import Ladder
from bemplugin.study.point.scene_solver import SceneSolver


def exported(folder, bodies, sources, wavelength=WAVELENGTH, **request):
    described = scene(bodies, sources, outputs={"tmatrix": request}, spectrum={"wavelength": wavelength})
    results = bemplugin.run(described, folder)
    return results, np.ravel(treams.io.load_hdf5(folder / "tmatrix.h5", "um"))[0]


def assert_same_cross_sections(results, tmatrix, sources, allowed):
    """Returns treams's extinction."""
    totals, extinction = results.pft.sel({"body": "total", "method": "lorentz"}).isel(point=0), []
    for n, source in enumerate(sources):
        light = treams.plane_wave(
            source.direction,
            list(source.polarization),
            k0=tmatrix.k0,
            material=tmatrix.material,
            poltype="parity",
        )
        found = tmatrix.xs(light.expand(tmatrix.basis), 0.5 * np.linalg.norm(source.polarization) ** 2)
        ours = [totals[name][n].item() / UM**2 for name in ("sigma_sca_m2", "sigma_ext_m2")]
        assert found == pytest.approx(ours, rel=allowed)
        extinction.append(found[1])
    return extinction


@pytest.mark.parametrize("wavelength", [WAVELENGTH, 1000 * WAVELENGTH])
def test_a_sphere_about_its_own_centre_has_mie_coefficients(tmp_path, wavelength):
    centre = [0.3, -0.2, 0.1]
    results, found = exported(
        tmp_path, [bead(mesh=FINE, position=centre)], [wave()], wavelength, lmax=3, origin=centre
    )
    expected = treams.TMatrix.sphere(
        3, 2 * np.pi / wavelength, RADIUS, [LOSSY, HOST_EPSILON], poltype="parity"
    )
    assert found.basis == expected.basis
    assert error(np.asarray(found), np.asarray(expected)) < 2e-3
    np.testing.assert_array_equal(results.tmatrix(), np.asarray(found))


def test_two_spheres_off_centre_have_the_matrix_of_treams_own_cluster(tmp_path):
    centres, epsilons = [[0.15, 0.1, 0.1], [-0.1, -0.15, -0.2]], [LOSSY, 3]
    bodies = [bead(*pair, position=centre) for *pair, centre in zip("ab", epsilons, centres, strict=True)]
    sources = [wave(), wave(direction=[0.6, 0.8, 0], polarization=[0.8, -0.6, 1j])]
    results, found = exported(tmp_path, bodies, sources, lmax=6)
    spheres = [
        treams.TMatrix.sphere(5, found.k0, RADIUS, [epsilon, HOST_EPSILON], poltype="parity")
        for epsilon in epsilons
    ]
    expected = treams.TMatrix.cluster(spheres, centres).interaction.solve().expand(found.basis)
    assert error(np.asarray(found), np.asarray(expected)) < 5e-3
    assert_same_cross_sections(results, found, sources, 2e-3)


def test_a_helix_tells_the_helicities_apart_and_its_mirror_image_swaps_them(tmp_path):
    shape = {"tube_radius": 0.03, "coil_radius": 0.07, "pitch": 0.12, "turns": 1}
    helix = bead(
        epsilon=-20 + 2j, geometry="helix", parameters=shape, mesh={"size": 0.035}, position=[0.03, 0, 0.05]
    )
    sources, extinction = [wave(polarization=[1, 1j, 0]), wave(polarization=[1, -1j, 0])], []
    for name, body in [("right", helix), ("left", helix | {"mirror": "y"})]:
        results, found = exported(tmp_path / name, [body], sources, lmax=5)
        extinction.append(assert_same_cross_sections(results, found, sources, 2e-3))
    assert abs(extinction[0][0] / extinction[0][1] - 1) > 0.05
    assert extinction[0] == pytest.approx(extinction[1][::-1], rel=1e-5)


def test_the_file_holds_the_mesh_that_each_frequency_was_solved_on(tmp_path, monkeypatch):
    """Refinement is made to halve the panels at the shorter wavelength alone."""
    solve = SceneSolver.solve

    def refined(self, batch):
        (mesh,) = batch.arrangement.meshes
        if self._solver.omega < 1e15:
            return solve(self, batch)
        finer = replace(mesh, shells=(mesh.shells[0].subdivided(),)).at_degree(1)
        arrangement = replace(batch.arrangement, meshes=(finer,))
        return Ladder(self._solver, arrangement, batch.sources).solve(arrangement, batch.sources)

    monkeypatch.setattr(SceneSolver, "solve", refined)
    body = ball(radius=0.1, size=0.6, position=[1, 0, 0])
    described = scenario(body, spectrum={"wavelength": [3, 1, 4]}, outputs={"tmatrix": {"lmax": 1}})
    for reused in (0, 3):
        results = bemplugin.run(described, tmp_path / "out")
        assert results.info["points_reused"] == reused
        first = results.info["mesh"]["bodies"][0]["panels"]
        with h5py.File(tmp_path / "out/tmatrix.h5") as file:
            geometry = file["scatterer/geometry"]
            names = list(geometry["mesh_by_frequency"].asstr())
            assert names == ["mesh_1.msh", "mesh.msh", "mesh_1.msh"]
            for name, panels in zip(names, [first, 4 * first, first], strict=True):
                mesh = stored_mesh(geometry[name], tmp_path)
                assert len(mesh.cells[0].data) == panels
                assert np.linalg.norm(mesh.points - [1, 0, 0], axis=1) == pytest.approx(0.1, rel=1e-2)


def stored_mesh(dataset, folder):
    (folder / "mesh.msh").write_bytes(dataset[()])
    return meshio.gmsh.read(folder / "mesh.msh")


def test_the_file_holds_the_panels_of_a_graded_mesh_at_their_own_order(tmp_path):
    body = {
        "name": "rod",
        "geometry": UNEVEN_SPHERE.with_name("cylinder.geo"),
        "material": {"epsilon": 4},
        "scale": 0.1,
    }
    results = bemplugin.run(scenario(body, outputs={"tmatrix": {"lmax": 1}}), tmp_path / "out")
    (solved,) = results.info["mesh"]["finest"]["bodies"]
    with h5py.File(tmp_path / "out/tmatrix.h5") as file:
        cells = stored_mesh(file["scatterer/geometry/mesh.msh"], tmp_path).cells[0].data
        assert "mesh_by_frequency" not in file["scatterer/geometry"]
    assert cells.shape == (solved["panels"], (solved["order"] + 1) * (solved["order"] + 2) // 2)
