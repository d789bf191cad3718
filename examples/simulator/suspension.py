"""A stand-in for a simulator: a sprung mass drives over a step. Its figures are synthetic.

It knows nothing of the optimiser: it reads one JSON file and writes another.
"""

import json
import sys
from pathlib import Path

MASS, STEP_HEIGHT, TIME_STEP = 300.0, 0.05, 0.002  # kg, m, s

design = json.loads(Path(sys.argv[1]).read_text())["variables"]
offset, speed = -STEP_HEIGHT, 0.0
jolt = overshoot = unrest = 0.0
for _ in range(2000):
    acceleration = -(design["spring"] * offset + design["damper"] * speed) / MASS
    speed += acceleration * TIME_STEP
    offset += speed * TIME_STEP
    jolt, overshoot = max(jolt, abs(acceleration)), max(overshoot, offset)
    unrest += abs(offset) * TIME_STEP

result = {"jolt": jolt, "unrest": unrest, "overshoot": overshoot / STEP_HEIGHT - 0.3}
Path(sys.argv[2]).write_text(json.dumps(result))
