"""The scheduler as a library: three cars share 11 kW, a quarter of an hour at a time."""

import numpy as np

from scheduler import sllf

STEP_H = 0.25
leaves_h = np.array([2.0, 4.0, 6.0])
needs_kwh = np.array([12.0, 20.0, 30.0])
max_kw = np.array([7.4, 7.4, 11.0])

for now_h in np.arange(0, leaves_h.max(), STEP_H):
    here = leaves_h > now_h
    rates_kw = np.zeros(3)
    rates_kw[here] = sllf(leaves_h[here] - now_h, needs_kwh[here], max_kw[here], 11, dt=STEP_H)
    needs_kwh = np.maximum(needs_kwh - rates_kw * STEP_H, 0)
    print(f"{now_h:4.2f} h  {rates_kw.round(1)} kW")

print(f"Left unserved: {needs_kwh.sum():.1f} kWh")
