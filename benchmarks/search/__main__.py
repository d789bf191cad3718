"""`peers` runs whatever peers.json lacks. `ours` prints our losses over the best peer's."""

import argparse
import time
import warnings
from importlib.metadata import version

from benchmarks.search import peers
from benchmarks.search.cases import CASES, FAMILIES, Case
from benchmarks.search.scoring import loss, read_stored, reference_of, write_stored


def run_peers(cases: list[Case], seeds: int) -> None:
    """A peer is given the better of its own answer and a spread of all that it evaluated."""
    warnings.simplefilter("ignore")
    stored = read_stored()
    stored["versions"] |= {name: version(name) for name in ("pymoo", "pygmo", "optuna")}
    for seed in range(1, seeds + 1):
        for case in cases:
            if str(case) not in stored["references"]:
                stored["references"][str(case)] = reference_of(case)
            reference = stored["references"][str(case)]
            for peer in peers.contenders(case):
                losses = stored["losses"].setdefault(str(case), {}).setdefault(peer, [])
                if len(losses) < seed:
                    began = time.process_time()
                    least = min(loss(case, reference, F) for F in peers.fronts(peer, case, seed))
                    losses.append(float(f"{least:.5g}"))
                    write_stored(stored)
                    print(case, peer, seed, f"{time.process_time() - began:.1f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("who", choices=["peers"])
    parser.add_argument("--half", choices=["design", "held-out"], default="design")
    parser.add_argument("--family", action="append", choices=FAMILIES, help="default: all")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    families = options.family or FAMILIES
    cases = [case for case in CASES if case.half == options.half and case.family in families]
    run_peers(cases, options.seeds)


if __name__ == "__main__":
    main()
