"""A delivery round through 25 stops: the shortest route against the shortest wait for parcels.

The stops and their parcels are synthetic.

    islands run --problem examples/route.py:problem --generations 200
"""

import numpy as np

import moea

STOPS = 25
_rng = np.random.default_rng(1)
PLACES = _rng.uniform(-10, 10, (STOPS, 2))  # km from the depot
PARCELS = _rng.integers(1, 10, STOPS)
SPEED = 30.0  # km/h


def delivery_round(x):
    route = x["route"]  # The numbers of the stops, in the order of the visits.
    path = np.vstack([[0, 0], PLACES[route], [0, 0]])
    driven = np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()
    hours = np.average(driven[:-1], weights=PARCELS[route]) / SPEED
    return {"km": driven[-1], "wait": 60 * hours}


problem = moea.Problem(
    delivery_round,
    variables={"route": moea.Permutation(STOPS, kind="tour")},
    objectives=["km", "wait"],
)

if __name__ == "__main__":
    result = moea.minimize(problem, "nsga2", generations=150, seed=1)
    routes = problem.space.columns(result.X)["route"]
    for row in result.F.argmin(axis=0):
        km, wait = result.F[row]
        print(f"{km:.1f} km, a mean wait of {wait:.0f} minutes: {routes[row].tolist()}")
