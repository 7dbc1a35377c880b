"""Spheres over stacks, whose values come from multipoles with Sommerfeld integrals. Lengths are in µm."""

import json
from pathlib import Path

import numpy as np
from scenes import scenario, uneven_ball

CASES = {
    case["name"]: case
    for case in json.loads((Path(__file__).parent / "references" / "spheres_over_stacks.json").read_text())
}


def stack(*layers):
    """Each an ε and a thickness, and the last an ε alone."""
    *films, last = layers
    films = [{"material": {"epsilon": epsilon}, "thickness": thickness} for epsilon, thickness in films]
    return {"layers": [*films, {"material": last if last == "pec" else {"epsilon": last}}]}


def complexes(pairs):
    return np.array(pairs, float).view(complex)[..., 0]


def of_reference(name, **keys):
    case = CASES[name]
    *films, last = case["substrate"]
    layers = stack(*((complex(*film["eps"]), film["thickness"]) for film in films), complex(*last["eps"]))
    bodies = [
        uneven_ball(b["name"], b["radius"], complex(*b["eps"]), position=b["position"])
        for b in case["bodies"]
    ]
    source = {
        k: complexes(v).tolist() if k in ("polarization", "moment") else v for k, v in case["source"].items()
    }
    keys |= {"medium": {"epsilon": case["host_eps"]}, "substrate": layers, "sources": [source]}
    return case, scenario(*bodies, k=2 * np.pi / case["wavelength"], **keys)
