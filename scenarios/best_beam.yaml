# The light that twists the chiral particle hardest: the best sum of 54 Laguerre-Gauss modes through one objective.
length_unit: um
materials:
  gold: {drude: {omega_p: 1.37e16, gamma: 5.32e13}}
bodies:
  - name: particle
    geometry: chiral_torus
    parameters: {tube_radius: 1, bend_radius: 5}
    material: gold
    mesh: {size: 1.6, degree: 3}
spectrum: {wavelength: 10.6}
outputs:
  optimum: {body: particle, maximize: tz, normalize: power, power: 0.01}
sources:  # named for helicity, charge and radial index
  - &mode
    {name: plus_-2_0, type: focused_beam, numerical_aperture: 0.9, filling_factor: 0.6, power: 0.01,
     direction: [0, 0, 1], polarization: [1, 1i, 0], charge: -2, radial_index: 0}
  - {<<: *mode, name: plus_-2_1, polarization: [1, 1i, 0], charge: -2, radial_index: 1}
  - {<<: *mode, name: plus_-2_2, polarization: [1, 1i, 0], charge: -2, radial_index: 2}
  - {<<: *mode, name: plus_-1_0, polarization: [1, 1i, 0], charge: -1, radial_index: 0}
  - {<<: *mode, name: plus_-1_1, polarization: [1, 1i, 0], charge: -1, radial_index: 1}
  - {<<: *mode, name: plus_-1_2, polarization: [1, 1i, 0], charge: -1, radial_index: 2}
  - {<<: *mode, name: plus_0_0, polarization: [1, 1i, 0], charge: 0, radial_index: 0}
  - {<<: *mode, name: plus_0_1, polarization: [1, 1i, 0], charge: 0, radial_index: 1}
  - {<<: *mode, name: plus_0_2, polarization: [1, 1i, 0], charge: 0, radial_index: 2}
  - {<<: *mode, name: plus_1_0, polarization: [1, 1i, 0], charge: 1, radial_index: 0}
  - {<<: *mode, name: plus_1_1, polarization: [1, 1i, 0], charge: 1, radial_index: 1}
  - {<<: *mode, name: plus_1_2, polarization: [1, 1i, 0], charge: 1, radial_index: 2}
  - {<<: *mode, name: plus_2_0, polarization: [1, 1i, 0], charge: 2, radial_index: 0}
  - {<<: *mode, name: plus_2_1, polarization: [1, 1i, 0], charge: 2, radial_index: 1}
  - {<<: *mode, name: plus_2_2, polarization: [1, 1i, 0], charge: 2, radial_index: 2}
  - {<<: *mode, name: plus_3_0, polarization: [1, 1i, 0], charge: 3, radial_index: 0}
  - {<<: *mode, name: plus_3_1, polarization: [1, 1i, 0], charge: 3, radial_index: 1}
  - {<<: *mode, name: plus_3_2, polarization: [1, 1i, 0], charge: 3, radial_index: 2}
  - {<<: *mode, name: plus_4_0, polarization: [1, 1i, 0], charge: 4, radial_index: 0}
  - {<<: *mode, name: plus_4_1, polarization: [1, 1i, 0], charge: 4, radial_index: 1}
  - {<<: *mode, name: plus_4_2, polarization: [1, 1i, 0], charge: 4, radial_index: 2}
  - {<<: *mode, name: plus_5_0, polarization: [1, 1i, 0], charge: 5, radial_index: 0}
  - {<<: *mode, name: plus_5_1, polarization: [1, 1i, 0], charge: 5, radial_index: 1}
  - {<<: *mode, name: plus_5_2, polarization: [1, 1i, 0], charge: 5, radial_index: 2}
  - {<<: *mode, name: plus_6_0, polarization: [1, 1i, 0], charge: 6, radial_index: 0}
  - {<<: *mode, name: plus_6_1, polarization: [1, 1i, 0], charge: 6, radial_index: 1}
  - {<<: *mode, name: plus_6_2, polarization: [1, 1i, 0], charge: 6, radial_index: 2}
  - {<<: *mode, name: minus_0_0, polarization: [1, -1i, 0], charge: 0, radial_index: 0}
  - {<<: *mode, name: minus_0_1, polarization: [1, -1i, 0], charge: 0, radial_index: 1}
  - {<<: *mode, name: minus_0_2, polarization: [1, -1i, 0], charge: 0, radial_index: 2}
  - {<<: *mode, name: minus_1_0, polarization: [1, -1i, 0], charge: 1, radial_index: 0}
  - {<<: *mode, name: minus_1_1, polarization: [1, -1i, 0], charge: 1, radial_index: 1}
  - {<<: *mode, name: minus_1_2, polarization: [1, -1i, 0], charge: 1, radial_index: 2}
  - {<<: *mode, name: minus_2_0, polarization: [1, -1i, 0], charge: 2, radial_index: 0}
  - {<<: *mode, name: minus_2_1, polarization: [1, -1i, 0], charge: 2, radial_index: 1}
  - {<<: *mode, name: minus_2_2, polarization: [1, -1i, 0], charge: 2, radial_index: 2}
  - {<<: *mode, name: minus_3_0, polarization: [1, -1i, 0], charge: 3, radial_index: 0}
  - {<<: *mode, name: minus_3_1, polarization: [1, -1i, 0], charge: 3, radial_index: 1}
  - {<<: *mode, name: minus_3_2, polarization: [1, -1i, 0], charge: 3, radial_index: 2}
  - {<<: *mode, name: minus_4_0, polarization: [1, -1i, 0], charge: 4, radial_index: 0}
  - {<<: *mode, name: minus_4_1, polarization: [1, -1i, 0], charge: 4, radial_index: 1}
  - {<<: *mode, name: minus_4_2, polarization: [1, -1i, 0], charge: 4, radial_index: 2}
  - {<<: *mode, name: minus_5_0, polarization: [1, -1i, 0], charge: 5, radial_index: 0}
  - {<<: *mode, name: minus_5_1, polarization: [1, -1i, 0], charge: 5, radial_index: 1}
  - {<<: *mode, name: minus_5_2, polarization: [1, -1i, 0], charge: 5, radial_index: 2}
  - {<<: *mode, name: minus_6_0, polarization: [1, -1i, 0], charge: 6, radial_index: 0}
  - {<<: *mode, name: minus_6_1, polarization: [1, -1i, 0], charge: 6, radial_index: 1}
  - {<<: *mode, name: minus_6_2, polarization: [1, -1i, 0], charge: 6, radial_index: 2}
  - {<<: *mode, name: minus_7_0, polarization: [1, -1i, 0], charge: 7, radial_index: 0}
  - {<<: *mode, name: minus_7_1, polarization: [1, -1i, 0], charge: 7, radial_index: 1}
  - {<<: *mode, name: minus_7_2, polarization: [1, -1i, 0], charge: 7, radial_index: 2}
  - {<<: *mode, name: minus_8_0, polarization: [1, -1i, 0], charge: 8, radial_index: 0}
  - {<<: *mode, name: minus_8_1, polarization: [1, -1i, 0], charge: 8, radial_index: 1}
  - {<<: *mode, name: minus_8_2, polarization: [1, -1i, 0], charge: 8, radial_index: 2}
