"""CPU time per evaluation on one core, taking turns with the peers on equal settings."""

import argparse
import time
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.engines import Case, Engine, ours, pygmo, pymoo, pymoors
from benchmarks.markdown import print_head, print_row, verdict
from moea.threads import threads


class Peer(NamedTuple):
    engine: Engine
    target: float | None
    """The least ratio of its time to ours that we aim for."""
    instead: dict[str, str | int] | None = None
    """What it runs differently, where it lacks the algorithm."""


ROWS = {
    Case("nsga2", "dtlz2", 3, 100, 500): [Peer(pygmo, 5)],
    Case("nsga2", "dtlz2", 15, 1000, 20): [Peer(pygmo, 15), Peer(pymoors, None)],
    Case("nsga2", "dtlz2", 3, 10_000, 8): [Peer(pymoo, 30)],
    Case("nsga3", "dtlz2", 15, 120, 300): [Peer(pygmo, 5)],
    Case("nsga3", "dtlz2", 15, 3060, 8): [Peer(pygmo, 30)],
    Case("rvea", "dtlz2", 15, 3060, 8): [Peer(pymoo, 30)],
    Case("rvea", "dtlz2", 15, 3060, 8, normalize=False): [Peer(pymoo, 30)],
    Case("moead-de", "dtlz2", 3, 105, 500): [Peer(pygmo, 2)],
    # pygmo's populations are multiples of 4.
    Case("adcea", "dtlz2", 15, 135, 300): [
        Peer(pygmo, 3, {"algorithm": "nsga3", "population": 136})
    ],
    Case("isea", "dtlz3", 10, 100, 1000): [Peer(ours, 0.5, {"algorithm": "nsga2"})],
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
        print_row(case, f"{name} is not installed", *[""] * 6)
        return
    theirs = replace(case, **peer.instead or {})  # type: ignore[arg-type]
    # Warm up: compile or load our kernels, and import the peer.
    ours(case, 0)
    peer.engine(Case(theirs.algorithm, theirs.problem, 3, 28, 30), 0)
    seeds = range(1, repeats + 1)
    runs = np.array([[measure(ours, case, s), measure(peer.engine, theirs, s)] for s in seeds])
    (our_time, our_igd), (their_time, their_igd) = np.median(runs, axis=0)
    ratios = runs[:, 1, 0] / runs[:, 0, 0]
    ratio = np.median(ratios)
    print_row(
        case,
        f"{name}, {theirs.algorithm}" if peer.instead else name,
        f"{our_time:.2f}",
        f"{their_time:.2f}",
        f"{ratio:.3g}x ({ratios.min():.3g}-{ratios.max():.3g})",
        f"{peer.target:g}x, {verdict(ratio >= peer.target)}" if peer.target else "",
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
        *("Target", "Our IGD", "Peer's IGD"),
    )
    for case, peers in rows.items():
        for peer in peers:
            compare(case, peer, options.repeats)


if __name__ == "__main__":
    main()
