"""Each paper's algorithm on that paper's problems: its default's IGD over its preset's."""

import argparse

import numpy as np

import moea
from benchmarks.markdown import print_head, print_row
from reproduction.protocols import ARMS, cells_of, setup_of


def ratios(paper: str, seeds: int, every: int) -> dict[str, float]:
    found, first_arm = {}, next(iter(ARMS[paper]))
    for cell in [cell for cell in cells_of(paper) if cell.arm == first_arm][::every]:
        table, options, evaluations = setup_of(cell)
        problem = moea.problem(**table)
        front, medians = problem.pareto_front(2000, approximate=True), []
        for preset in "default", "paper":
            algorithm = moea.algorithm(paper, population=options["population"], preset=preset)
            runs = (
                moea.minimize(problem, algorithm, evaluations=evaluations, seed=seed)
                for seed in range(seeds)
            )
            medians.append(np.median([moea.indicators.igd(run.F, front) for run in runs]))
        found[f"{cell.case.problem}-{cell.case.n_obj}"] = medians[0] / medians[1]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", action="append", choices=ARMS, help="default: all")
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--every", type=int, default=1, help="take only every n-th problem")
    options = parser.parse_args()
    print_head(
        "Median IGD, default over preset",
        "Algorithm",
        "Problems",
        "Geometric mean",
        "Mean",
        "Worst",
    )
    for paper in options.paper or ARMS:
        found = ratios(paper, options.seeds, options.every)
        worst = sorted(found, key=found.get, reverse=True)[:3]
        values = list(found.values())
        means = (f"{x:.2f}" for x in (np.exp(np.log(values).mean()), np.mean(values)))
        print_row(paper, len(found), *means, ", ".join(f"{x} {found[x]:.2f}" for x in worst))


if __name__ == "__main__":
    main()
