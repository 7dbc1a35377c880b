"""A scenario that solves in a moment, for tests of everything round the solver."""

import json


def write_tiny(folder, points=1, body=None, **changes):
    ball = {"name": "ball", "geometry": "sphere", "parameters": {"radius": 0.1}, "mesh": {"size": 0.06}}
    scenario = {
        "length_unit": "um",
        "bodies": [ball | {"material": {"epsilon": "4+1i"}} | (body or {})],
        "sources": [
            {"name": "light", "type": "plane_wave", "direction": [0, 0, 1], "polarization": [1, 0, 0]}
        ],
        "spectrum": {"wavelength": [(10 + point) / 10 for point in range(points)]},
    }
    path = folder / "tiny.yaml"
    path.write_text(json.dumps(scenario | changes, indent=1))
    return path
