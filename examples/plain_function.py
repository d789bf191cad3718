"""The smallest problem: a can that should use little metal and hold a lot.

python examples/plain_function.py
islands run --problem examples/plain_function.py:problem --generations 50
"""

import math

import moea


def can(x):
    radius, height = x
    return 2 * math.pi * radius * (radius + height), math.pi * radius**2 * height


problem = moea.Problem(
    can, xl=[2, 4], xu=[6, 15], objectives=["metal", "volume"], maximize=["volume"]
)

if __name__ == "__main__":
    result = moea.minimize(problem, generations=50, seed=1)
    for row in result.F[:, 0].argsort()[::20]:
        (radius, height), (metal, volume) = result.X[row], result.F[row]
        print(f"{radius:.1f} x {height:4.1f} cm: {metal:4.0f} cm2 hold {volume:4.0f} ml")
