"""CPU time per evaluation on one core, taking turns with the peers on equal settings."""

import argparse
import time
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.engines import Case, Engine, ours, pygmo, pymoo, pymoors
from benchmarks.markdown import print_head, print_row, with_range
from moea.threads import threads


class Peer(NamedTuple):
    engine: Engine
    instead: dict[str, str | int] | None = None
    """What it runs differently, where it lacks the algorithm."""


ROWS = {
    Case("nsga2", "dtlz2", 3, 100, 500): [Peer(pygmo)],
    Case("nsga2", "dtlz2", 15, 1000, 20): [Peer(pygmo), Peer(pymoors)],
    Case("nsga2", "dtlz2", 3, 10_000, 8): [Peer(pymoo)],
    Case("nsga3", "dtlz2", 15, 120, 300): [Peer(pygmo)],
    Case("nsga3", "dtlz2", 15, 3060, 8): [Peer(pygmo)],
    Case("rvea", "dtlz2", 15, 3060, 8): [Peer(pymoo)],
    Case("rvea", "dtlz2", 15, 3060, 8, normalize=False): [Peer(pymoo)],
    Case("moead-de", "dtlz2", 3, 105, 500): [Peer(pygmo)],
    Case("adcea", "dtlz2", 14, 108, 300): [Peer(pygmo, {"algorithm": "nsga3"})],
    Case("isea", "dtlz3", 10, 100, 1000): [Peer(ours, {"algorithm": "nsga2"})],
}


def measure(engine: Engine, case: Case, seed: int) -> tuple[float, float]:
    """Microseconds for each evaluation, and the IGD."""
    with threadpool_limits(1), threads(1):
        began = time.process_time()
        F = engine(case, seed)
        seconds = time.process_time() - began
    return 1e6 * seconds / (case.population * case.generations), case.igd(F)


def compare(case: Case, peer: Peer, repeats: int) -> None:
    name = peer.engine.__name__
    if peer.engine is not ours and not find_spec(name):
        print_row(case, f"{name} is not installed", *[""] * 5)
        return
    theirs = replace(case, **peer.instead or {})  # type: ignore[arg-type]
    # Warm up: compile or load our kernels, and import the peer.
    ours(case, 0)
    peer.engine(Case(theirs.algorithm, theirs.problem, 3, 28, 30), 0)
    seeds = range(1, repeats + 1)
    runs = np.array([[measure(ours, case, s), measure(peer.engine, theirs, s)] for s in seeds])
    (our_time, our_igd), (their_time, their_igd) = np.median(runs, axis=0)
    ratios = runs[:, 1, 0] / runs[:, 0, 0]
    print_row(
        case,
        f"{name}, {theirs.algorithm}" if peer.instead else name,
        f"{our_time:.2f}",
        f"{their_time:.2f}",
        with_range(ratios, "x"),
        f"{our_igd:.4f}",
        f"{their_igd:.4f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="only the rows whose name contains this")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each side, a seed for each")
    options = parser.parse_args()
    rows = {case: peers for case, peers in ROWS.items() if options.only in str(case)}
    if not rows or options.repeats < 1:
        parser.error("nothing to run; the rows are:\n" + "\n".join(map(str, ROWS)))
    print_head(
        f"CPU time per evaluation, medians of {options.repeats} runs",
        *("Case (population x generations)", "Peer", "Ours, µs", "Peer, µs", "Speed-up (range)"),
        *("Our IGD", "Peer's IGD"),
    )
    for case, peers in rows.items():
        for peer in peers:
            compare(case, peer, options.repeats)


if __name__ == "__main__":
    main()
