"""Short ways to write the scenarios that the solver's tests use. Lengths are in µm."""

from pathlib import Path

import numpy as np
from multipole_reference import cluster

import bemplugin

UNEVEN_SPHERE = Path(__file__).with_name("references") / "uneven_sphere.geo"
UM = 1e-6
C = 299_792_458.0
GOLD = {"drude": {"omega_p": 1.37e16, "gamma": 5.32e13}}
OBLIQUE = {"direction": [0.48, 0.6, 0.64], "polarization": [0.8 - 0.36j, 0.8j, -0.6 - 0.48j]}


def material(epsilon):
    return epsilon if isinstance(epsilon, str | dict) else {"epsilon": epsilon}


def ball(name="ball", radius=1.0, epsilon=2.25, size=0.4, order=None, degree=None, **keys):
    """`size` is relative to the radius, or None for an automatic mesh."""
    mesh = {"size": size and size * radius, "order": order, "degree": degree}
    keys |= {"parameters": {"radius": radius}, "material": material(epsilon), "mesh": mesh}
    return {"name": name, "geometry": "sphere"} | keys


def uneven_ball(name="ball", radius=1.0, epsilon=2.25, size=None, **keys):
    return ball(name, radius, epsilon, size, geometry=UNEVEN_SPHERE, **keys)


def kept(name, surface, epsilon, degree=None, **keys):
    """A body on exactly this mesh."""
    count = len(surface.vertices)
    points = np.vstack([surface.vertices, surface.nodes[:, 3:].reshape(-1, 3)])
    faces = np.hstack([surface.triangles, count + np.arange(len(points) - count).reshape(len(surface), -1)])
    geometry = (points, faces) if surface.order > 1 else (surface.vertices, surface.triangles)
    mesh = {"keep": True, "degree": degree}
    return {"name": name, "geometry": geometry, "material": material(epsilon), "mesh": mesh} | keys


def wave(direction=(0, 0, 1), polarization=(1, 0, 0), name="light"):
    return {"name": name, "type": "plane_wave", "direction": direction, "polarization": polarization}


def scenario(*bodies, k=1.0, sources=None, **keys):
    """`k` is the vacuum wavenumber in 1/µm."""
    keys = {"length_unit": "um", "spectrum": {"wavelength": 2 * np.pi / k}} | keys
    return bemplugin.Scenario(bodies=bodies, sources=sources or [wave()], **keys)


def solve(*bodies, **keys):
    return bemplugin.solve(scenario(*bodies, **keys))


def multipoles(*balls, k=1.0, host=1.0, lmax=12, direction=(0, 0, 1), polarization=(1, 0, 0)):
    """What treams gives for bodies made by `ball`."""
    spheres = [
        (
            np.array(body.get("position", (0, 0, 0))) * UM,
            body["parameters"]["radius"] * UM,
            body["material"] if body["material"] == "pec" else body["material"]["epsilon"],
        )
        for body in balls
    ]
    return cluster(spheres, host, 2 * np.pi / k * UM, direction, polarization, lmax)


def error(got, want, scale=None):
    return np.linalg.norm(np.subtract(got, want)) / (np.linalg.norm(want) if scale is None else scale)
