"""The goals: the IGD+ of all that the default of release 80aba5b evaluates in 20,000 evaluations.

Run this file by its path with that release's Python, to write `goals.json` again or the goals of
other problems. Each goal keeps its reference front, so it holds whatever later versions sample.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np

import islands
import moea

EVALUATIONS = 20_000
PROBLEMS = ["zdt3:2", "dtlz7:3", "dtlz1:5", "wfg4:5", "dtlz2:10", "wfg6:15"]
STORED = Path(__file__).with_name("goals.json")
_REFERENCE_POINTS = 200
_BLOCK = 256


def problem_named(label: str) -> moea.Problem:
    name, _, objectives = label.partition(":")
    return moea.problem(name, n_obj=int(objectives))


class Score:
    """The IGD+ of all points so far, with each objective in units of the `front`'s range."""

    def __init__(self, front) -> None:
        self._width = np.ptp(front, axis=0)
        self._front = np.array(front) / self._width
        self._nearest = np.full(len(front), np.inf)

    def add(self, F: np.ndarray) -> np.ndarray:
        """Take in these points, and return the score after each."""
        scores = [np.empty(0)]
        for start in range(0, len(F), _BLOCK):
            block = F[start : start + _BLOCK] / self._width
            columns = zip(block.T, self._front.T, strict=True)
            squares = sum(np.maximum(f[:, None] - z, 0) ** 2 for f, z in columns)
            nearest = np.fmin.accumulate(np.fmin(np.sqrt(squares), self._nearest))
            self._nearest = nearest[-1]
            scores.append(nearest.mean(axis=1))
        return np.concatenate(scores)


def objectives_of(run: islands.Run, table) -> np.ndarray:
    return np.column_stack([table[name] for name in run.objectives])


def goal_of(label: str, seeds: int) -> dict:
    problem, scores = problem_named(label), []
    front = problem.pareto_front(_REFERENCE_POINTS).round(5)
    record = {"record.every": 0, "record.evaluations": True, "record.indicators": False}
    for seed in range(1, seeds + 1):
        with tempfile.TemporaryDirectory() as out:
            job = {"evaluations": EVALUATIONS, "seed": seed, "backend": "inline"}
            run = islands.run(problem, **job, out=out, settings=record)
            scores.append(Score(front).add(objectives_of(run, run.evaluations()))[-1])
    return {"goal": np.median(scores), "seeds": scores, "front": front.tolist()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=PROBLEMS, metavar="NAME:OBJECTIVES")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=STORED)
    options = parser.parse_args()
    lines = [f'"{x}": {json.dumps(goal_of(x, options.seeds))}' for x in options.problems]
    options.out.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
