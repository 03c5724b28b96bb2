# The published scale. A page's own parameters cell holds the classroom values.
crosswell/rays: {coarsen: 1}
crosswell/resolution: {coarsen: 1}
crosswell/iteration: {coarsen: 1, all_rows: true}
crosswell/barbieri: {coarsen: 1}
crosswell/dom-joao: {coarsen: 1}
crosswell/sweeps: {coarsen: 1, all_rows: true}
oco/scans: {cube_step: 1}
oco/limits: {trials: 100}
stereo/inversion: {all_readings: true}
fwi/inversion:
  {coarsen: 1, n_shots: 76, cutoff: 30.0, our_coarsen: 1, our_shots: 76, our_cutoff: 30.0, our_iterations: 20}
line/marmousi: {n_shots: 60, highest: 10.0, duration: 5.0, max_shots: 60, iterations: 30}
