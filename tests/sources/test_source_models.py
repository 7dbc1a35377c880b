"""Sources as users write them."""

import numpy as np
import pytest

from bemplugin.errors import InputError
from bemplugin.physics.medium import Medium
from bemplugin.scenario.model import Scenario
from bemplugin.scenario.sources import PlaneWave, SourceSum

LIGHT = {"direction": [0, 0, 1], "polarization": [1, 0, 0]}
WAVE = {"type": "plane_wave", **LIGHT}
FOCUSED = {"type": "focused_beam", "numerical_aperture": 1, "power": 1, **LIGHT}
GAUSSIAN = {"type": "gaussian_beam", "waist": 1, "power": 1, **LIGHT}
BESSEL = {"type": "bessel_beam", "cone_angle": 10, **LIGHT}
DIPOLE = {"type": "dipole", "position": [0, 0, 0], "moment": ["1e-29", "1e-29i", 0]}
EVANESCENT = {
    "type": "evanescent_wave",
    "direction": [1, 0, 0],
    "decay_direction": [0, 0, 1],
    "effective_index": 1.5,
    "polarization": "TM",
}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (WAVE | {"polarization": [0, 0, "2i"]}, r"polarization: .*along the direction of travel"),
        (WAVE | {"polarization": [1, 0, 1]}, r"polarization: .*leans 45°"),
        (FOCUSED | {"polarization": [1, 0, "0.02i"]}, r"polarization: .*perpendicular"),
        (WAVE | {"polarization": [0, 0, 0]}, "polarization: must not be zero"),
        (WAVE | {"direction": [0, 0, 0]}, "direction: must not be zero"),
        (WAVE | {"amplitude": 1, "intensity": 1}, "intensity: give either"),
        (WAVE | {"type": "planewave"}, "type: .*did you mean 'plane_wave'"),
        (WAVE | {"type": "custom"}, "type: unknown source type"),
        (WAVE | {"waist": 1}, "waist: unknown key"),
        (GAUSSIAN | {"waist": -1}, "waist: must be positive"),
        (GAUSSIAN | {"polarization": "radial"}, "polarization: expected 3 numbers"),
        (FOCUSED | {"polarization": "circular"}, r"polarization: .*\[1, 1i, 0\]"),
        (FOCUSED | {"polarization": [1, "one", 0]}, "polarization: 'one' is not a number"),
        (FOCUSED | {"charge": 0.5}, "charge: expected a whole number"),
        (FOCUSED | {"charge": 1e6}, "charge: .*limit"),
        (BESSEL | {"cone_angle": 90}, "cone_angle: must be between"),
        (DIPOLE | {"moment": [0, 0, 0]}, "moment: must not be zero"),
        (EVANESCENT | {"decay_direction": [1, 0, 1]}, "decay_direction: .*perpendicular"),
        (EVANESCENT | {"polarization": "x"}, "polarization: expected s, p"),
        ({"type": "sum", "of": []}, "of: a sum needs"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=rf"^of\[1\]\.{message}"):
        SourceSum(of=[WAVE, keys])


def lit_by(source, **keys):
    return Scenario(length_unit="um", bodies=[], sources=[source], spectrum={"wavelength": 1}, **keys)


@pytest.mark.parametrize("part", [WAVE, FOCUSED, GAUSSIAN, BESSEL, EVANESCENT, {"type": "sum", "of": DIPOLE}])
def test_a_part_of_a_sum_can_be_swept_from_zero(part):
    sweep = {"key": "sources.sum.of.1.amplitude", "values": [0, 1]}
    steps = lit_by({"type": "sum", "of": [WAVE, part]}, sweep=sweep).steps()
    points, medium = np.array([[1e-7, 2e-7, 3e-7]]), Medium(2e15, 1.77)
    off, on, alone = (
        source.build(1e-6).fields(points, medium)[0]
        for source in (*(step.sources[0] for step in steps), PlaneWave(**LIGHT))
    )
    assert np.array_equal(off, alone)
    assert abs(on - alone).max() > 0.1


def test_a_whole_source_cannot_be_switched_off():
    dark = WAVE | {"amplitude": 0}
    with pytest.raises(InputError, match=r"sources\[0\]\.amplitude: must not be zero"):
        lit_by(dark)
    with pytest.raises(InputError, match=r"sources\[0\]\.of: .* not all be zero"):
        lit_by({"type": "sum", "of": [dark, {"type": "sum", "of": dark}]})
    with pytest.raises(InputError, match=r"sweep\[0\].*amplitude: must not be zero"):
        lit_by(WAVE, sweep={"key": "sources.0.amplitude", "values": [1, 0]})


@pytest.mark.parametrize("digits", [3, 8])
def test_rounding_is_projected_out(digits):
    for direction, other in np.random.default_rng(0).normal(size=(200, 2, 3)):
        polarization = np.cross(direction, other)
        typed = [np.round(each / np.linalg.norm(each), digits) for each in (direction, polarization)]
        wave = PlaneWave(direction=typed[0], polarization=typed[1]).build(1.0)
        assert abs(wave.polarization @ wave.direction) < 1e-15
        assert np.linalg.norm(wave.polarization) == pytest.approx(1)


def test_every_kind_reads_back_what_it_writes():
    radial = FOCUSED | {"type": "Focused Beam", "polarization": "Radial"}
    nested = {"type": "sum", "of": DIPOLE | {"type": "magnetic_dipole"}}
    model = SourceSum(of=[WAVE, FOCUSED, radial, GAUSSIAN, BESSEL, DIPOLE, EVANESCENT, nested])
    assert SourceSum(**model.model_dump(mode="json")) == model
