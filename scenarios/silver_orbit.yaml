# Two 150 nm silver spheres in water, bound by circular light: their steady orbit, and 50 ms of Brownian motion.
length_unit: nm
medium: water
bodies:
  - {name: a, geometry: sphere, parameters: {radius: 75}, material: silver, model: multipole, position: [-290, 0, 0]}
  - {name: b, geometry: sphere, parameters: {radius: 75}, material: silver, model: multipole, position: [290, 0, 0]}
sources:
  - {name: laser, type: gaussian_beam, direction: [0, 0, 1], polarization: [1, 1i, 0], waist: 1500, power: 0.2}
spectrum: {wavelength: 800}
fluid: {viscosity: 1e-3, temperature: 295}
outputs:
  equilibrium: {bodies: [a, b], axes: xy, rotation: true}
dynamics: {step: 2.5e-6, duration: 0.05, every: 10, seed: 1, axes: xy}  # held in a plane, as by a coverslip
