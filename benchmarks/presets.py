"""Each paper's algorithm on that paper's problems: its default's IGD over its preset's."""

import argparse

import numpy as np

import moea
from benchmarks.markdown import print_head, print_row
from reproduction.figures import figures_of
from reproduction.protocols import PROTOCOLS, problem_table


def ratios(paper: str, seeds: int, every: int) -> dict[str, float]:
    label = next(iter(PROTOCOLS[paper].algorithms))
    found = {}
    for case in list(dict.fromkeys(figure.case for figure in figures_of(paper)))[::every]:
        setup, table = PROTOCOLS[paper].setup(case, label), problem_table(paper, case, label)
        problem = moea.problem(table.pop("name"), **table)
        front, medians = problem.pareto_front(2000, approximate=True), []
        for options in {}, {"preset": "paper"} | setup.options:
            algorithm = moea.algorithm(paper, population=setup.population, **options)
            runs = (moea.minimize(problem, algorithm, seed=x, **setup.stop) for x in range(seeds))
            medians.append(np.median([moea.indicators.igd(run.F, front) for run in runs]))
        found[str(case)] = medians[0] / medians[1]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", action="append", choices=PROTOCOLS, help="default: all")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--every", type=int, default=1, help="take only every n-th problem")
    options = parser.parse_args()
    print_head(
        "Median IGD, default over preset", "Algorithm", "Problems", "Geometric mean", "Worst"
    )
    for paper in options.paper or PROTOCOLS:
        found = ratios(paper, options.seeds, options.every)
        worst = sorted(found, key=found.get, reverse=True)[:3]
        mean = np.exp(np.log(list(found.values())).mean())
        print_row(paper, len(found), f"{mean:.2f}", ", ".join(f"{x} {found[x]:.2f}" for x in worst))


if __name__ == "__main__":
    main()
