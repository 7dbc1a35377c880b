"""The multipole engine against treams, miepython and identities. Lengths are in metres."""

import miepython
import numpy as np
import pytest
import treams
from multipole_reference import cluster, sphere_in_field
from scenes import OBLIQUE, UM, C, error
from scipy.spatial.transform import Rotation
from stack_reference import CASES, complexes

from bemplugin.green.homogeneous import Homogeneous
from bemplugin.green.layered import Layered
from bemplugin.green.radiation import sphere_rule
from bemplugin.green.stack_light import InLayer, point_current
from bemplugin.multipole.cluster import Cluster, Placement, dipoles_of
from bemplugin.multipole.fields import Outgoing, dipole_moments
from bemplugin.multipole.incident import Expander
from bemplugin.multipole.mie import Sphere
from bemplugin.multipole.response import Response
from bemplugin.multipole.surroundings import Surroundings
from bemplugin.multipole.waves import dipole_coefficients, mode_count, unbounded_radial, wave_fields
from bemplugin.physics.medium import Medium
from bemplugin.physics.multipoles import modes
from bemplugin.physics.sources import CustomSource, Dipole, EvanescentWave, PlaneWave, SourceSum
from bemplugin.physics.sources.beams import BesselBeam, FocusedBeam, GaussianBeam
from bemplugin.physics.sources.pupil import Pupil
from bemplugin.physics.stack import Stack
from bemplugin.units import IMPEDANCE_0

OMEGA = 2 * np.pi * C / UM
WATER = Medium(OMEGA, 1.77)
WAVE = PlaneWave(**{key: np.array(value) for key, value in OBLIQUE.items()})
FILM = Stack((WATER, Medium(OMEGA, 4.0), Medium(OMEGA, -12 + 1j), Medium(OMEGA, 2.3)), (0.5 * UM, 0.03 * UM))
GLASS = Stack((WATER, Medium(OMEGA, 2.3)), ())


def ball(radius, epsilon, host=WATER):
    return Sphere((radius,), (None if epsilon == "pec" else Medium(host.omega, epsilon),), host)


def solved(responses, centres, source, around=None, accuracy=1e-7, rotations=None):
    around, centres = around or Surroundings(WATER), np.array(centres, float)
    bodies = Cluster(responses, around, around.layers_of(centres), accuracy)
    rotations = np.array([np.eye(3)] * len(centres) if rotations is None else rotations)
    found = bodies.solve(
        Placement(centres, rotations), source, bodies.crowding(centres, dipoles_of([source]))
    )
    return found, Outgoing(around, centres, bodies.radii, found.linked.orders, found.outgoing)


@pytest.mark.parametrize(
    ("size", "index"),
    [(1e-3, 1.5), (np.pi, 1.2), (20, 1.19), (150, 1.5 + 1e-4j), (40, 0.2 + 7j), (0.5, 0.1 + 2j)],
)
def test_a_sphere_has_mie_efficiencies(size, index):
    radius = size / WATER.wavenumber.real
    found, _ = solved([ball(radius, WATER.epsilon * index**2).response], [[0, 0, 0]], WAVE)
    extinction, scattering, _, cosine = miepython.efficiencies_mx(np.conj(index), size)
    values = found.values[0, 0] / (WAVE.intensity(WATER) * np.pi * radius**2)
    assert values[1:3] == pytest.approx([scattering, extinction], rel=2e-6)
    assert (
        error(values[3:6] * C / WATER.index.real, (extinction - cosine * scattering) * WAVE.direction) < 2e-6
    )


def test_a_layered_sphere_is_as_in_treams_and_each_layer_absorbs_its_ohmic_loss():
    radii, epsilons = np.array([0.1, 0.13, 0.3]), [4 + 0.5j, -10 + 1j, 2.1]
    sphere = Sphere(tuple(radii * UM), tuple(Medium(OMEGA, each) for each in epsilons), WATER)
    found, outgoing = solved([sphere.response], [[0, 0, 0]], WAVE)
    theirs = treams.TMatrix.sphere(10, 2 * np.pi, radii, [*epsilons, 1.77])
    sections = found.values[0, 0, 1:3] / WAVE.intensity(WATER) / UM**2
    assert sections == pytest.approx([theirs.xs_sca_avg, theirs.xs_ext_avg], rel=1e-8)
    exciting, (normals, angles) = found.exciting[0], sphere_rule(10)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    for inner, outer, epsilon, absorbed in zip(
        [0, *radii], radii, epsilons, sphere.absorbed(exciting[..., None]).diagonal()[:, 0], strict=False
    ):
        r = (inner + (outer - inner) * (nodes + 1) / 2) * UM
        E = sphere.fields(exciting, (r[:, None, None] * normals).reshape(-1, 3))[..., 0].reshape(10, -1, 3)
        integral = (weights * r**2 * (outer - inner) * UM / 2) @ (abs(E) ** 2).sum(axis=2) @ angles
        assert absorbed == pytest.approx(
            OMEGA / C / IMPEDANCE_0 * np.imag(epsilon) / 2 * integral, rel=1e-7, abs=0
        )
    points = 0.3 * UM * normals
    outside = outgoing.pairs(points) + np.stack(WAVE.fields(points, WATER), axis=2) * [1, IMPEDANCE_0]
    inside = sphere.fields(exciting, points)
    assert error(*(np.cross(normals[..., None], each, axis=1) for each in (inside, outside))) < 1e-4


UP = {"direction": np.array([0, 0, 1.0]), "polarization": np.array([1, 1j, 0])}
TILTED = {
    "direction": np.array([0.3, 0, -0.9]),
    "polarization": np.array([0, 1, 0]),
    "focus": (0.1 * UM, 0, 0.2 * UM),
}
SOURCES = [
    WAVE,
    FocusedBeam(**UP, numerical_aperture=1.2, power=1e-3, pupil=Pupil(aberrations=((3, 1, 0.2),))),
    FocusedBeam(**UP, numerical_aperture=1.2, power=1e-3, charge=2, focus=(0, 0.2 * UM, 0.1 * UM)),
    GaussianBeam(**TILTED, waist=2 * UM, power=1e-3, phase_factor=1j),
    BesselBeam(**TILTED | {"polarization": "radial"}, cone_angle=0.4),
    SourceSum(
        (Dipole([0, 0, 1.2 * UM], [1e-30, 0, 2e-30j]), Dipole([UM, 0, -0.2 * UM], [0, 3e-22, 0], True))
    ),
    EvanescentWave(np.array([0, 1.0, 0]), np.array([0.6, 0, 0.8]), 1.6, np.array([1, 2j]), origin=(0, 0, UM)),
    CustomSource(WAVE.fields),
]


@pytest.mark.parametrize(
    ("source", "stack"),
    [
        *((each, None) for each in SOURCES),
        *((each, FILM) for each in SOURCES[:5]),
        (Dipole([0, 0, 1.2 * UM], [1e-30, 0, 2e-30j]), GLASS),
    ],
)
def test_expansions_give_back_the_sources_fields(source, stack):
    around, centres = Surroundings(WATER, stack), np.array([[0.3, -0.2, 0.3], [0, 0.4, -0.3]]) * UM
    layers, offsets = around.layers_of(centres), np.random.default_rng(0).uniform(-0.04, 0.04, (5, 3)) * UM
    regular = Expander(around, layers, np.full(2, 0.1 * UM))(source, centres, np.array([9, 10]))
    for centre, layer, own in zip(centres, layers.tolist(), regular, strict=True):
        medium = around.medium(layer)
        seen = InLayer(source, stack, layer)
        want = np.stack((seen if stack else source).fields(centre + offsets, medium), axis=2) * [
            1,
            IMPEDANCE_0,
        ]
        got = wave_fields(own, offsets, unbounded_radial(medium, 10, False), medium)
        assert error(got, want) < (3e-5 if stack else 1e-7)


def test_a_large_bead_off_a_focus():
    beam, centre = SOURCES[2], np.array([1.0, 0.3, -0.5]) * UM
    found, _ = solved([ball(1.5 * UM, 2.5 + 0.01j).response], [centre], beam)
    want = sphere_in_field(1.5 * UM, 2.5 + 0.01j, 1.77, UM, lambda at: beam.fields(at, WATER), centre)
    assert error(found.values[0, 0, 3:6], want.force) < 1e-6
    assert error(found.values[0, 0, 6:9], want.torque) < 1e-6


@pytest.mark.parametrize("accuracy", [1e-2, 1e-3])
@pytest.mark.parametrize(
    "spheres",
    [
        [((0, 0, 0), 0.1, -20 + 1j), ((0.2, 0.1, 0.15), 0.07, "pec"), ((-0.1, 0.3, -0.2), 0.15, 6 + 0.2j)],
        [((0, 0, 0), 0.04, -9 + 1j), ((0.088, 0, 0), 0.04, -9 + 1j)],
        [((0, 0, 0), 0.002, 4.0), ((0, 0.003, 0.004), 0.002, 4.0)],
        [((0, 0, 0), 0.7, 2.5), ((0, 0, 0.9), 0.1, -20 + 1j)],
    ],
)
def test_clusters_are_within_their_estimates(spheres, accuracy, known={}):  # noqa: B006
    spheres = tuple(
        (tuple(np.array(centre) * UM), radius * UM, epsilon) for centre, radius, epsilon in spheres
    )
    if spheres not in known:
        order = (
            12
            if len(spheres) > 2
            else 12
            if spheres[0][1] < 0.01 * UM
            else 20
            if spheres[0][1] < 0.1 * UM
            else 36
        )
        known[spheres] = cluster(spheres, 1.77, UM, WAVE.direction, WAVE.polarization, order)
    found, _ = solved(
        [ball(*each[1:]).response for each in spheres], [s[0] for s in spheres], WAVE, None, accuracy
    )
    want, values, allowed = (
        known[spheres],
        found.values[0],
        found.errors + 1e-7 * found.scales[:, [0, 0, 1, 2]],
    )
    assert found.relative.max() <= accuracy
    assert (abs(values[:, 0] - want.p_abs) <= allowed[:, 0]).all()
    assert abs(values[:, 2].sum() - want.p_ext) <= allowed[:, 1].sum()
    assert (np.linalg.norm(values[:, 3:6] - want.force, axis=1) <= allowed[:, 2]).all()
    assert (np.linalg.norm(values[:, 6:9] - want.torque, axis=1) <= allowed[:, 3]).all()


def test_a_turned_and_mirrored_tmatrix_is_its_spheres():
    places, radii, epsilons = (
        np.array([[0.06, 0, 0], [-0.05, 0.03, 0], [0, 0, 0.08]]),
        [0.04, 0.03, 0.035],
        [6, -9 + 1j, 4],
    )
    parts = [
        treams.TMatrix.sphere(4, 2 * np.pi, r, [e, 1.77], "parity")
        for r, e in zip(radii, epsilons, strict=True)
    ]
    basis = treams.SphericalWaveBasis([(n, m, int(kind == "electric")) for n, m, kind in modes(7)])
    whole = np.asarray(treams.TMatrix.cluster(parts, places).interaction.solve().expand(basis))
    turn, other = Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix(), ball(0.1 * UM, 5.0).response
    body = Response.of_matrix(whole, WATER, 0.115 * UM).inverted()
    beside = [0.1 * UM, 0.4 * UM, 0.1 * UM]
    found, _ = solved([body, other], [[0, 0, 0], beside], WAVE, rotations=[turn, np.eye(3)])
    centres = -places @ turn.T * UM
    apart, _ = solved(
        [*(ball(r * UM, e).response for r, e in zip(radii, epsilons, strict=True)), other],
        [*centres, beside],
        WAVE,
    )
    want = apart.values[0, :3, :9].sum(axis=0)
    want[6:] += np.cross(centres, apart.values[0, :3, 3:6]).sum(axis=0)
    for part in (slice(3), slice(3, 6), slice(6, 9)):
        assert error(found.values[0, 0, part], want[part]) < 3e-3
    assert error(found.values[0, 1, 3:6], apart.values[0, 3, 3:6]) < 1e-3


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["bodies"]])
def test_spheres_over_stacks(name):
    case = CASES[name]
    omega, light = 2 * np.pi * C / (case["wavelength"] * UM), case["source"]
    host = Medium(omega, case["host_eps"])
    media = [Medium(omega, complex(*layer["eps"])) for layer in case["substrate"]]
    stack = Stack((host, *media), tuple(layer["thickness"] * UM for layer in case["substrate"][:-1]))
    if light["type"] == "dipole":
        source = Dipole(np.array(light["position"]) * UM, complexes(light["moment"]))
    else:
        source = PlaneWave(np.array(light["direction"]), complexes(light["polarization"]))
    responses = [ball(body["radius"] * UM, complex(*body["eps"]), host).response for body in case["bodies"]]
    centres = [np.array(body["position"]) * UM for body in case["bodies"]]
    found, _ = solved(responses, centres, source, Surroundings(host, stack), 1e-5)
    for values, scales, body in zip(found.values[0], found.scales, case["bodies"], strict=True):
        assert abs(values[0] - body["p_abs"]) < 2e-5 * scales[0]
        assert error(values[3:6], body["force"]) < 2e-5
        assert error(values[6:9], body["torque"], scales[2]) < 2e-5


@pytest.mark.parametrize("magnetic", [False, True])
@pytest.mark.parametrize("stack", [None, FILM])
def test_outgoing_waves_of_degree_one_are_a_dipole(magnetic, stack):
    around, dipole = Surroundings(WATER, stack), Dipole(np.array([0.1, 0, -0.2]) * UM, [1, 2j, 3], magnetic)
    medium, at = around.medium(int(bool(stack))), dipole.position[None]
    own = dipole_coefficients(dipole, medium)
    outgoing = Outgoing(around, at, np.array([0.1 * UM]), np.array([1]), own[None])
    assert len(own) == mode_count(1)
    assert error(dipole_moments(own, medium)[:, int(magnetic)], dipole.moment) < 1e-12
    green = Layered(stack) if stack else Homogeneous(WATER)
    for point in (
        np.array([[0.3, 0.2, 0.1], [0.1, 0, -0.4], [4, 1, -0.1], [0, 0.2, -0.51], [0, 0.1, -0.8]]) * UM
    ):
        want = green.seen_at(point, dipole).fields(point, green.at(point).medium)
        assert error(outgoing.pairs(point[None]), np.stack(want, axis=2) * [1, IMPEDANCE_0]) < 3e-5
    cloud = (np.random.default_rng(0).uniform(-0.1, 0.1, (200, 3)) + np.array([0.5, 0, -0.15])) * UM
    want = np.stack(green.seen_at(cloud[0], dipole).fields(cloud, medium), axis=2) * [1, IMPEDANCE_0]
    assert error(outgoing.pairs(cloud), want) < 3e-5
    directions = np.array([[0.6, 0, 0.8], [0, 0.96, -0.28]])
    want = green.far_field(at, point_current(dipole, medium)[None, ..., None], directions)[..., 0]
    assert error(outgoing.far_field(directions), want) < 1e-9
