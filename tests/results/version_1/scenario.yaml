# The scenario of results.nc, which stands for what users have on their disks: never write that file again.
length_unit: um
bodies:
  - {name: ball, geometry: sphere, parameters: {radius: 0.1}, material: {epsilon: 4+1i}, mesh: {size: 0.06}}
sources:
  - {name: wave, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0]}
  - {name: emitter, type: dipole, position: [0, 0, 0.5], moment: [1e-29, 0, 0]}
spectrum: {wavelength: [1, 1.25]}
sweep:
  - {body: ball, position: [[0, 0, 0], [0, 0, 0.05]]}
outputs:
  fields: {points: [[0, 0, 0], [0.3, 0, 0]]}
  far_field: {directions: [[0, 0], [180, 0]]}
  moments: true
  stiffness: {bodies: [ball]}
  equilibrium: {body: ball, axes: x}
  tmatrix: {lmax: 1}
