# Two gold nanorods, 20 by 60 nm, tip to tip in water: their binding force at gaps of 10 to 40 nm, under 1 mW/µm².
length_unit: nm
medium: water
bodies:
  - {name: fixed, geometry: capped_rod, parameters: {radius: 10, length: 60}, material: gold}
  - {name: moved, geometry: capped_rod, parameters: {radius: 10, length: 60}, material: gold, position: [0, 0, 70]}
sources:
  - {name: laser, type: plane_wave, direction: [1, 0, 0], polarization: [0, 0, 1], intensity: 1e9}
spectrum:
  wavelength: {from: 690, to: 810, count: 13}
sweep:
  - {body: moved, position: {z: [70, 74, 80, 88, 100]}}  # the gap is z less 60 nm
