"""Bodies of revolution under a plane wave, with loads from axisymmetric finite elements. Lengths in µm."""

import json
from pathlib import Path

import numpy as np
from multipole_reference import Loads
from scenes import material, wave

FOLDER = Path(__file__).with_name("references")
SHAPES = json.loads((FOLDER / "bodies_of_revolution.json").read_text())


def body_of_revolution(name, degrees=0.0, **keys):
    """The body, turned about its axis; the other arguments of `scenario`; and the true loads."""
    case = SHAPES[name]
    geometry = FOLDER / case["geometry"] if case["geometry"].endswith(".geo") else case["geometry"]
    epsilon = "pec" if case["epsilon"] == "pec" else {"epsilon": case["epsilon"]}
    body = {
        "name": "body",
        "geometry": geometry,
        "parameters": case["parameters"],
        "material": material(epsilon),
    }
    body |= {"torque_origin": [0, 0, 0], "rotation": {"axis": "z", "degrees": degrees}} | keys
    light = wave(case["direction"], case["polarization"])
    settings = {"k": 2 * np.pi / case["wavelength"], "medium": {"epsilon": case["host"]}, "sources": [light]}
    per_body = (np.array([case[key]]) for key in ("p_abs", "force", "torque"))
    return body, settings, Loads(*per_body, case["p_sca"], case["p_ext"])
