# Reid and Johnson's first example: a gold sphere of radius 1 µm, to compare with Mie theory.
length_unit: um
materials:
  gold: {drude: {omega_p: 1.37e16, gamma: 5.32e13}}
bodies:
  - name: sphere
    geometry: sphere
    parameters: {radius: 1}
    material: gold
sources:
  - {name: x, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}
spectrum:
  omega: {from: 2.99792458e12, to: 1.49896229e15, count: 19, spacing: log}  # kR from 0.01 to 5
