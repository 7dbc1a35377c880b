# Reid and Johnson's third example: two gold particles of opposite hand, 1 µm apart, under linear light.
length_unit: um
materials:
  gold: {drude: {omega_p: 1.37e16, gamma: 5.32e13}}
bodies:
  - name: lower
    geometry: chiral_torus
    parameters: {tube_radius: 1, bend_radius: 5}
    material: gold
    position: [0, 0, -1.5]
    mesh: {size: 1.2, degree: 2}
  - name: upper
    geometry: chiral_torus
    parameters: {tube_radius: 1, bend_radius: 5}
    material: gold
    mirror: y
    position: [0, 0, 1.5]
    mesh: {size: 1.2, degree: 2}
sources:
  - {name: x, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}
spectrum:
  omega: {from: 2.99792458e13, to: 2.99792458e14, count: 28, spacing: log}  # 0.1 to 1 c/µm
