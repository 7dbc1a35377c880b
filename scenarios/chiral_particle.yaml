# Reid and Johnson's second example: an S-shaped gold particle under both circular polarisations.
length_unit: um
materials:
  gold: {drude: {omega_p: 1.37e16, gamma: 5.32e13}}
bodies:
  - name: particle
    geometry: chiral_torus
    parameters: {tube_radius: 1, bend_radius: 5}
    material: gold
    mesh: {size: 1.2, degree: 2}
sources:  # E = x ± iy V/m, as in the paper
  - {name: plus, type: plane_wave, direction: [0, 0, 1], polarization: [1, 1i, 0], amplitude: 1.4142135623730951}
  - {name: minus, type: plane_wave, direction: [0, 0, 1], polarization: [1, -1i, 0], amplitude: 1.4142135623730951}
spectrum:
  omega: {from: 2.99792458e13, to: 2.99792458e14, count: 46}  # 0.1 to 1 c/µm
