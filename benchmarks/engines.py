"""One case, run by each library on equal settings. Each returns the final objectives.

All use SBX on every pair and polynomial mutation of 1 / n variables, both of index 20, and none
removes duplicates. The exception is pymoors, which has only Gaussian mutation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np

import moea
from moea.arrays import Floats
from moea.ranking.pareto import non_dominated

INDEX = 20.0


@dataclass(frozen=True)
class Case:
    algorithm: str
    problem: str
    n_obj: int
    population: int
    generations: int
    normalize: bool = True
    """Ours only. pymoo's RVEA has no such step."""

    def __str__(self) -> str:
        size = f"{self.population:,} x {self.generations:,}"
        name = self.algorithm if self.normalize else f"{self.algorithm} without normalising"
        return f"{name}, {self.problem}, {self.n_obj} objectives, {size}"

    def built(self) -> moea.Problem:
        return moea.problem(self.problem, n_obj=self.n_obj)

    def igd(self, F: Floats) -> float:
        """Of the non-dominated rows, so that a whole population scores as its front does."""
        return moea.indicators.igd(F[non_dominated(F)], self.built().pareto_front(5000))


Engine = Callable[[Case, int], Floats]


def ours(case: Case, seed: int) -> Floats:
    options = {"scalarizing": "tch", "crossover_rate": 1.0} if case.algorithm == "moead-de" else {}
    options |= {"population": case.population, "normalize": case.normalize}
    algorithm = moea.algorithm(case.algorithm, **options)
    return moea.minimize(case.built(), algorithm, generations=case.generations, seed=seed).F


def pygmo(case: Case, seed: int) -> Floats:
    import pygmo as pg

    n_var, steps = case.built().n_var, case.generations - 1
    if case.algorithm == "nsga2":
        # pygmo refuses a crossover rate of exactly 1.
        method = pg.nsga2(steps, 1 - 1e-9, INDEX, 1 / n_var, INDEX, seed=seed)
    elif case.algorithm == "nsga3":
        layers = _layers(case.n_obj, case.population)
        method = pg.nsga3(steps, 1.0, INDEX, 1 / n_var, INDEX, *layers, seed=seed)
    else:
        method = pg.moead(steps, eta_m=INDEX, seed=seed)
    problem = pg.dtlz(int(case.problem[-1]), n_var, case.n_obj)
    first = pg.population(problem, case.population, seed=seed)
    return np.asarray(pg.algorithm(method).evolve(first).get_f())


def pymoo(case: Case, seed: int) -> Floats:
    from pymoo.algorithms.moo import moead, nsga2, nsga3, rvea
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    n_var = case.built().n_var
    options: dict[str, Any] = {
        "crossover": SBX(prob=1.0, eta=INDEX),
        "mutation": PM(prob=1.0, prob_var=1 / n_var, eta=INDEX),
    }
    if case.algorithm != "moead":
        options["eliminate_duplicates"] = False
    if case.algorithm == "nsga2":
        method = nsga2.NSGA2(case.population, **options)
    else:
        kind = {"nsga3": nsga3.NSGA3, "rvea": rvea.RVEA, "moead": moead.MOEAD}[case.algorithm]
        method = kind(moea.directions(case.n_obj, case.population), **options)
    problem = get_problem(case.problem, n_var=n_var, n_obj=case.n_obj)
    result = minimize(problem, method, ("n_gen", case.generations), seed=seed)
    return np.asarray(result.pop.get("F"))


def pymoors(case: Case, seed: int) -> Floats:
    """NSGA-II only. It has no problems of its own, so it calls our compiled one."""
    import pymoors as rs

    problem = case.built()
    method = rs.Nsga2(
        sampler=rs.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=rs.SimulatedBinaryCrossover(distribution_index=INDEX),
        mutation=rs.GaussianMutation(gene_mutation_rate=1 / problem.n_var, sigma=0.05),
        fitness_fn=lambda X: problem.evaluate(X).F,
        constraints_fn=rs.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=problem.n_var,
        population_size=case.population,
        num_offsprings=case.population,
        num_iterations=case.generations - 1,
        mutation_rate=1.0,
        crossover_rate=1.0,
        verbose=False,
        seed=seed,
    )
    method.run()
    return np.asarray(method.population.fitness)


def _layers(n_obj: int, population: int) -> tuple[int, int]:
    """The divisions of the largest outer and then inner lattice that the population can hold."""

    def most(room: int) -> int:
        return sum(comb(h + n_obj - 1, h) <= room for h in range(1, population))

    outer = most(population)
    return outer, most(population - comb(outer + n_obj - 1, outer))
