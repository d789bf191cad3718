"""Runs the peers on a case. Each gives the rows that it would show its user."""

import numpy as np

import moea
from benchmarks.search import specialists
from benchmarks.search.cases import Case
from moea.search import Search


def contenders(case: Case) -> list[str]:
    """The peers that are made for a case. TPE's time grows with the square of the budget."""
    if case.family == "small":
        optuna = ["optuna nsga2", "optuna tpe"][: 1 + (case.evaluations <= 1000)]
        return ["pymoo nsga2", "pymoo sms-emoa", *optuna]
    if case.family == "large":
        return ["pymoo nsga2", "pymoo sms-emoa", *([] if case.problem.n_con else ["pygmo nsga2"])]
    return {
        "constrained": ["pymoo nsga2", "pymoo c-taea"],
        "irregular": ["pymoo age-moea", "pymoo nsga3"],
        "rotated": ["pymoo sms-emoa", "pygmo nsga2", "pygmo moead"],
        "tiny": ["optuna gp", "optuna tpe", "own nsga2"],
        "deceptive": ["own sda-moea", "own moead-m2m", "own moead-de"],
        "multimodal": ["pygmo nsga2", "pygmo moead", "own nsga2", "own moead-de", "own sda-moea"],
        "many-objective": ["own nsga3", "own adcea", "own rvea", "own ibea"],
        "sparse": ["quick sparse_ea", "own nsga2"],
        "lsmop": ["quick lsmof", "own nsga2", "own moead-de"],
        "noisy": ["own nsga2", "own adcea", "own ibea", "own moead"],
    }[case.family]


def fronts(peer: str, case: Case, seed: int) -> list[np.ndarray]:
    """The feasible rows of a peer's own answer, and those of all that it evaluated."""
    library, name = peer.split()
    if library == "own":
        return _own(name, case, seed)
    seen: list[np.ndarray] = []

    def evaluate(X):
        F, G, _ = case.problem.evaluate(np.asarray(X, float))
        seen.append(F[(G <= 0).all(axis=1)])
        return F, G

    run = {"pymoo": _pymoo, "pygmo": _pygmo, "optuna": _optuna, "quick": _quick}[library]
    answer = run(name, case.problem, evaluate, case.population, case.evaluations, seed)
    return [answer, np.vstack(seen)]


def _own(name: str, case: Case, seed: int) -> list[np.ndarray]:
    """One of this package's named algorithms: its population, and an archive of 1,000."""
    algorithm = moea.algorithm(name, population=case.population)
    generations = case.evaluations // case.population
    search = Search(case.problem, algorithm, seed=seed, horizon=generations, archive_size=1000)
    search.start()
    while search.generation < generations:
        search.step()
    answers = (x[x.cv == 0] for x in (search.population, search.front()))
    return [case.true_values(x.X, x.F) for x in answers]


def _quick(name, *arguments):
    return getattr(specialists, name)(*arguments)


def _is_discrete(problem: moea.Problem) -> bool:
    return not isinstance(problem.space.variables[0], moea.Real)


def _pymoo(name, problem, evaluate, size, evaluations, seed):
    from pymoo.algorithms.moo import age, ctaea, nsga2, nsga3, sms
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, X, out):
            out["F"], G = evaluate(X)
            if problem.n_con:
                out["G"] = G

    options = _pymoo_discrete(int(problem.xu[0]) + 1) if _is_discrete(problem) else {}
    if name in ("c-taea", "nsga3"):
        directions = np.array(moea.directions(problem.n_obj, size))
        algorithm = {"c-taea": ctaea.CTAEA, "nsga3": nsga3.NSGA3}[name](directions)
    else:
        kind = {"nsga2": nsga2.NSGA2, "sms-emoa": sms.SMSEMOA, "age-moea": age.AGEMOEA}[name]
        algorithm = kind(pop_size=size, **options)
    wrapped = Wrapped(problem.n_var, problem.n_obj, problem.n_con, xl=problem.xl, xu=problem.xu)
    last = minimize(wrapped, algorithm, ("n_eval", evaluations), seed=seed).pop
    return last.get("F")[last.get("CV")[:, 0] <= 0]


def _pymoo_discrete(values: int) -> dict:
    """Uniform crossover, and another value at rate 1 / n, which for binaries is the bit flip."""
    from pymoo.core.mutation import Mutation
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    class Redraw(Mutation):
        def _do(self, problem, X, *args, random_state=None, **kwargs):
            drawn = random_state.random(X.shape) < 1 / X.shape[1]
            return (X + drawn * random_state.integers(1, values, X.shape)) % values

    return {
        "sampling": IntegerRandomSampling(),
        "crossover": UniformCrossover(),
        "mutation": Redraw(),
    }


def _pygmo(name, problem, evaluate, size, evaluations, seed):
    import pygmo

    class Wrapped:
        def fitness(self, x):
            return evaluate(x[None])[0][0]

        def batch_fitness(self, flat):
            return evaluate(flat.reshape(-1, problem.n_var))[0].ravel()

        def get_bounds(self):
            return problem.xl, problem.xu

        def get_nobj(self):
            return problem.n_obj

        def get_nix(self):
            return problem.n_var * _is_discrete(problem)

    generations = evaluations // size - 1
    if name == "nsga2":
        algorithm = pygmo.nsga2(generations, m=1 / problem.n_var, seed=seed)
        algorithm.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    else:
        algorithm = pygmo.moead(generations, seed=seed)
    return pygmo.algorithm(algorithm).evolve(pygmo.population(Wrapped(), size, seed=seed)).get_f()


def _optuna(name, problem, evaluate, size, evaluations, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"seed": seed}
    if problem.n_con:
        options["constraints_func"] = lambda trial: trial.user_attrs["G"]
    if name == "tpe":
        sampler = optuna.samplers.TPESampler(**options)
    elif name == "gp":  # It needs torch.
        sampler = optuna.samplers.GPSampler(deterministic_objective=True, **options)
    else:
        sampler = optuna.samplers.NSGAIISampler(population_size=size, **options)

    def suggested(trial, kind, name, low, high):
        if isinstance(kind, moea.Real):
            return trial.suggest_float(name, low, high)
        if isinstance(kind, moea.Integer):
            return trial.suggest_int(name, int(low), int(high))
        return trial.suggest_categorical(name, range(int(high) + 1))

    def objective(trial):
        space = problem.space
        columns = zip(space.variables, space.names, problem.xl, problem.xu, strict=True)
        F, G = evaluate([[suggested(trial, *column) for column in columns]])
        trial.set_user_attr("G", G[0].tolist())
        return F[0].tolist()

    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
    study.optimize(objective, evaluations)
    return np.array([trial.values for trial in study.best_trials]).reshape(-1, problem.n_obj)
