"""A small scenario, and the optional keys to add to it."""

TEXT = """\
length_unit: um
medium: water
materials:
  metal: {drude: {omega_p: 1.37e16, gamma: 5.32e13}}
bodies:
  - name: a
    geometry: sphere
    parameters: {radius: 0.1}
    material: metal
    mesh: {size: 0.02}
  - name: b
    geometry: sphere
    material: {epsilon: 4+1i}
    position: [0, 0, 2]
    rotation: {axis: [0, 0, 1], degrees: 30}
sources:
  - {name: x, type: plane_wave, direction: [0, 0, 1], polarization: [1, 1i, 0]}
spectrum:
  wavelength: [0.8]
"""
EXTRAS = """\
tolerance: 0.01
sweep:
  - {body: b, position: {x: {from: 0, to: 1, count: 2}, z: [2, 3]}}
  - {body: b, rotation: {axis: z, degrees: [0, 90]}}
  - {body: a, parameters: {radius: {from: 0.1, to: 0.2, count: 2, spacing: log}}}
outputs:
  fields: {points: [[0, 0, 5]], planes: {x: [0, 1], y: [0, 1], z: 5}}
  far_field: {directions: [90, 0], pattern: true}
  stiffness: true
  equilibrium: {body: a, axes: xz}
  tmatrix: {lmax: 2}
solver: {method: dense, memory_gb: 2}
"""
