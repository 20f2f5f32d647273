# The converter study gives no values. With these, module=small sees R·(1 − D)² = 40 Ω, close to
# its best load at noon in January, and the current's ripple is 2 %.
cell_temperature: air
converter:
  inductance: 0.02     # H
  capacitance: 1.0e-5  # F
  resistance: 160      # Ω
  frequency: 50000     # Hz
  duty: 0.5
  duty_step: 0.005     # of perturb and observe, each second
