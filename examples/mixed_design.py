"""A cantilever of parallel tubes, with every type of variable and two constraints.

The material data and prices are synthetic round figures.

    islands run --problem examples/mixed_design.py:problem --generations 100
"""

import math

import moea

LENGTH, LOAD = 2.0, 5000.0  # m, N
MATERIALS = {  # Young's modulus (Pa), density (kg/m3), allowed stress (Pa), price for a kg
    "steel": (210e9, 7850, 235e6, 1.0),
    "aluminium": (70e9, 2700, 160e6, 3.5),
    "titanium": (115e9, 4500, 600e6, 30.0),
}


def cantilever(x):
    modulus, density, allowed, price = MATERIALS[x["material"]]
    if x["hardened"]:
        allowed, price = 1.5 * allowed, 1.2 * price
    outer, inner = x["diameter"], x["diameter"] - 2 * x["wall"]
    inertia = x["tubes"] * math.pi * (outer**4 - inner**4) / 64
    mass = x["tubes"] * density * LENGTH * math.pi * (outer**2 - inner**2) / 4
    return {
        "cost": price * mass + 5 * x["tubes"],
        "mass": mass,
        "stiffness": 3 * modulus * inertia / LENGTH**3,
        "overstress": LOAD * LENGTH * outer / 2 / inertia / allowed - 1,
        "buckling": outer / x["wall"] / 60 - 1,
    }


problem = moea.Problem(
    cantilever,
    variables={
        "diameter": moea.Real(0.04, 0.2),
        "wall": moea.Real(0.0005, 0.02, log=True),
        "tubes": moea.Integer(1, 4),
        "material": moea.Choice(MATERIALS),
        "hardened": moea.Binary(),
    },
    objectives=["cost", "mass", "stiffness"],
    maximize=["stiffness"],
    constraints=["overstress", "buckling"],
)
