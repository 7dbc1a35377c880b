"""200 focused beams against one, on the chiral particle."""

import itertools

from measuring import Figures, at_most, best, duration, print_table, print_targets, timed

import bemplugin

PARTICLE = bemplugin.load_scenario("chiral_particle").replace(spectrum={"wavelength": 10.6})
MODES = [
    bemplugin.FocusedBeam(
        direction=[0, 0, 1],
        polarization=[1, spin, 0],
        numerical_aperture=0.9,
        filling_factor=0.6,
        power=0.01,
        charge=charge,
        radial_index=rings,
    )
    for rings, charge, spin in itertools.product(range(5), sorted(range(-10, 10), key=abs), (1j, -1j))
]


def trial(count: int) -> Figures:
    seconds: dict[str, float] = {}
    with timed(seconds, "total"):
        solution = bemplugin.solve(PARTICLE.replace(sources=MODES[:count]))
    with timed(seconds, "matrices"):
        assert solution.load_matrices().power is not None
    return seconds


def main() -> None:
    trial(1)
    found = {count: best(lambda count=count: trial(count)) for count in (1, 20, 200)}
    rows = [[count, duration(each["total"]), duration(each["matrices"])] for count, each in found.items()]
    print_table(["Beams", "`solve`, with each beam's loads and errors", "Then `load_matrices`"], rows)
    print_targets(at_most("200 sources against one", found[200]["total"] / found[1]["total"], 2, "×"))


if __name__ == "__main__":
    main()
