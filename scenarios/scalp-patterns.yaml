# To validate an analysis: run this, then 'wavesim score results/scalp-patterns'.
version: 1
name: scalp-patterns
description: Noisy waves of each kind on the scalp, and three cases where nothing travels.
seed: 2026
electrodes: {montage: biosemi64, reference: none}  # A reference would reshape the drawn waves.
time: {duration_s: 2, sampling_hz: 250}
trials: 2  # of each condition
blind: true  # A method that is scored can use neither the trials' order nor their size.
generators:
  - kind: scalp_pattern
    pattern: plane
    wavelength_mm: 300
    jitter: {phase_deg: uniform, frequency_hz: 0.5, position_mm: 20}
noise:
  sensor: {rms_uv: 2}
  background: {rms_uv: 5}
  snr_db: 10
  band: alpha
conditions:
  plane: {generators.0.direction_deg: 60}
  source: {generators.0.pattern: source}
  sink: {generators.0.pattern: sink}
  spiral_out: {generators.0.pattern: spiral_out}
  spiral_in: {generators.0.pattern: spiral_in, generators.0.rotation: clockwise}
  saddle: {generators.0.pattern: saddle}
  standing:
    generators.0:
      kind: dipoles
      dipoles:
        - {position_mm: [25, -56, 45], orientation: [0, 1, 1], frequency_hz: 10}
      jitter: {phase_deg: uniform, frequency_hz: 0.5, position_mm: 3}
  two_dipoles:
    generators.0:
      kind: dipoles
      dipoles:
        - {position_mm: [25, -88, 15], orientation: [0, -0.5, -0.866], frequency_hz: 10}
        - {position_mm: [25, -56, 55], orientation: [0, -0.218, 0.976], frequency_hz: 10, phase_deg: -90}
      jitter: {phase_deg: uniform, frequency_hz: 0.5, position_mm: 2}
  noise: {generators: [], noise.snr_db: null}
analysis:
  - {band: alpha, feature: phase}
