"""Built-in materials against measured tables, dispersion laws against theory, and the checks on them."""

import pickle

import numpy as np
import pytest

from bemplugin import InputError, Material
from bemplugin.physics.materials import host_medium, range_warnings, sign_warnings
from bemplugin.scenario.materials import resolve_material

C = 299_792_458.0
EV = 1.519267447e15  # rad/s


def omega(nanometres):
    return 2 * np.pi * C / (nanometres * 1e-9)


def built(**keys):
    return Material(**keys).build(None, omega(np.array([500.0, 600.0])))


# Johnson and Christy, Phys. Rev. B 6, 4370 (1972)
GOLD = {300.9: 1.53 + 1.889j, 397.4: 1.47 + 1.952j, 495.9: 1.04 + 1.833j, 520.9: 0.62 + 2.081j}
GOLD |= {582.1: 0.29 + 2.863j, 704.5: 0.13 + 4.103j, 1088: 0.27 + 7.150j, 1393: 0.43 + 9.519j}
SILVER = {367.9: 0.07 + 1.657j, 397.4: 0.05 + 2.070j, 495.9: 0.05 + 3.093j, 616.8: 0.06 + 4.152j}
SILVER |= {704.5: 0.04 + 4.838j, 756: 0.03 + 5.242j, 1088: 0.04 + 7.795j}
SILVER |= {187.9: 1.07 + 1.212j, 320.4: 0.81 + 0.392j, 1937: 0.24 + 14.08j}


@pytest.mark.parametrize(
    ("name", "measured", "tolerance"),
    [
        ("gold", GOLD, 0.07),
        ("silver", SILVER, 1e-9),
        # Aspnes and Studna, Phys. Rev. B 27, 985 (1983); Li, J. Phys. Chem. Ref. Data 9, 561
        ("silicon", {500: 4.299 + 0.070j, 633: 3.882 + 0.020j, 800: 3.694 + 0.007j}, 0.006),
        ("silicon", {1300: 3.5016, 1550: 3.4757}, 0.002),
        # Hale and Querry, Appl. Opt. 12, 555 (1973)
        ("water", {300: 1.349, 500: 1.335, 700: 1.331, 1000: 1.327}, 0.009),
        ("water", {500: 1.335, 700: 1.331, 1000: 1.327}, 0.002),
        # Zhang, Qiu, Li, Zhao and Liu, Appl. Opt. 59, 2337 (2020)
        ("polystyrene", {450: 1.61037, 590: 1.58898, 800: 1.57674, 1050: 1.56990}, 0.003),
        # The catalogue values at the F, d and C lines
        ("Fused Silica", {486.13: 1.46313, 587.56: 1.45846, 656.27: 1.45637}, 1e-5),
    ],
)
def test_builtin_index_matches_measurements(name, measured, tolerance):
    material = resolve_material(name)
    for wavelength, index in measured.items():
        assert material.medium(omega(wavelength)).index == pytest.approx(index, rel=tolerance)


def test_air_matches_the_formula_of_edlen():
    for microns in 0.4, 0.633, 1.064:
        refractivity = 1e-8 * (6432.8 + 2949810 / (146 - microns**-2) + 25540 / (41 - microns**-2))
        index = resolve_material("air").medium(omega(1e3 * microns)).index
        assert index - 1 == pytest.approx(refractivity, rel=2e-4)


@pytest.mark.parametrize("name", ["gold", "silver", "silicon", "silica", "water", "polystyrene", "air"])
def test_builtins_are_passive_over_their_whole_range(name):
    material = resolve_material(name)
    epsilon, _ = material.constants(2 * np.pi * C / np.geomspace(*material.wavelengths, 300))
    assert epsilon.imag.min() >= 0


def test_silver_ends_where_the_measurements_do():
    with pytest.raises(InputError, match=r"silver is known from 187\.9 to 1937 nm.*builtin: silver"):
        resolve_material("silver").medium(omega(2000))


def test_drude_gold_has_the_real_and_imaginary_parts_of_a_free_electron_gas():
    w, plasma, gamma = 3e14, 1.37e16, 5.32e13
    expected = 1 - plasma**2 / (w**2 + gamma**2) + 1j * plasma**2 * gamma / (w * (w**2 + gamma**2))
    assert resolve_material("gold_drude").medium(w).epsilon == pytest.approx(expected)
    assert built(drude={"omega_p": "1.37e16", "gamma": gamma}).medium(w).epsilon == pytest.approx(expected)


def test_an_oscillator_has_its_static_resonant_and_high_frequency_limits():
    oscillator = {"strength": 3, "omega_0": 2, "gamma": 0.1}
    material = built(drude_lorentz={"epsilon_inf": 2, "unit": "ev", "oscillators": oscillator})
    assert material.medium(1e-7 * EV).epsilon == pytest.approx(5)
    assert material.medium(2 * EV).epsilon == pytest.approx(2 + 3j * 2 / 0.1)
    assert material.medium(1e5 * EV).epsilon == pytest.approx(2)


def test_index_with_mu_is_the_index_of_the_medium():
    medium = built(index="1.5+0.01i", mu=2).medium(1e15)
    assert (medium.index, medium.mu) == pytest.approx((1.5 + 0.01j, 2))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "give one of epsilon"),
        ({"epsilon": 2, "index": 2}, "cannot be combined"),
        ({"epsilon": 0}, "epsilon: must not be zero"),
        ({"index": -1.5}, "negative index"),
        ({"builtin": "gold", "mu": 2}, "mu cannot"),
        ({"builtin": "polystyren"}, "did you mean 'polystyrene'"),
        ({"drude": {"omega_p": 9.0, "gamma": 0.07}}, "unit: eV"),
        ({"drude": {"omega_p": 1e16}}, "drude.gamma: this key is required"),
        ({"drude": {"omega_p": 1e16, "gamma": -1e13}}, "must not be negative"),
    ],
)
def test_bad_materials_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Material(**keys)


def test_a_function_gets_metres_and_may_return_mu():
    assert built(function=lambda w: 1e7 * w).medium(omega(500)).epsilon == pytest.approx(5)
    medium = built(function=lambda w: (2 + 1j, np.float64(3))).medium(1e15)
    assert (medium.epsilon, medium.mu) == (2 + 1j, 3)


@pytest.mark.parametrize(
    ("function", "cause"),
    [(lambda w: 1 / 0, "ZeroDivisionError"), (lambda w: None, "must return"), (lambda w: np.nan, "finite")],
)
def test_a_failing_function_is_bad_input(function, cause):
    with pytest.raises(InputError, match=cause):
        built(function=function).medium(1e15)


def test_fingerprints_follow_content():
    assert built(epsilon=2).fingerprint == Material(epsilon="2.0").build("glass").fingerprint
    assert built(function=lambda w: 2.0).fingerprint == built(function=lambda x: 2).fingerprint
    different = [
        {"epsilon": 2},
        {"epsilon": 2, "mu": 2},
        {"index": 2},
        {"builtin": "gold"},
        {"builtin": "silver"},
    ]
    different += [{"function": lambda w: 2}, {"function": lambda w: 2 + (w > 550e-9)}]
    assert len({built(**keys).fingerprint for keys in different}) == len(different)
    assert pickle.loads(pickle.dumps(built(builtin="gold"))) == built(builtin="gold")


def test_outside_its_range_a_material_gives_the_range_and_the_key():
    with pytest.raises(
        InputError, match=r"436.8 to 1052 nm.*1064 nm.*builtin: polystyrene, extrapolate: true"
    ):
        resolve_material("polystyrene").medium(omega(1064))
    assert resolve_material("polystyrene").medium(omega(1052)).index.real > 1.5
    beyond = resolve_material("polystyrene", extrapolate=True)
    assert beyond.medium(omega(1064)).index == pytest.approx(1.5694, rel=2e-3)
    assert "extrapolated" in range_warnings(beyond, [omega(1064)])[0]
    assert range_warnings(beyond, [omega(800)]) == []


@pytest.mark.parametrize("k", [5e-6, 2e-4])
def test_negligible_host_loss_is_dropped_with_one_note(k):
    water = built(index=1.326 + 1j * k)
    medium, notes = host_medium(water, omega(1064))
    assert medium.lossless
    assert medium.index == pytest.approx(1.326)
    assert len(notes) == 1
    assert notes == host_medium(water, omega(900))[1]
    assert host_medium(built(index=1.326), omega(1064))[1] == []


@pytest.mark.parametrize(
    "keys",
    [{"index": 1.33 + 1e-3j}, {"index": 1.33 - 1e-3j}, {"epsilon": -2}, {"epsilon": 2, "mu": 1 + 0.1j}],
)
def test_a_lossy_or_opaque_host_is_refused(keys):
    with pytest.raises(InputError, match="must be lossless"):
        host_medium(built(**keys), 1e15)


def test_gain_gets_one_warning_about_the_sign_convention():
    (warning,) = sign_warnings(built(epsilon=-10 - 1j), [1e15, 2e15])
    assert "sign convention" in warning
    assert sign_warnings(built(epsilon="-10+1i", mu="1-0.0i"), [1e15]) == []
