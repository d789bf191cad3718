"""`peers` runs whatever peers.json lacks. `ours` prints our losses over the best peer's."""

import argparse
import tempfile
import time
import warnings
from importlib.metadata import version

import numpy as np

import islands
from benchmarks.markdown import print_head, print_row
from benchmarks.search import peers
from benchmarks.search.cases import CASES, FAMILIES, Case
from benchmarks.search.scoring import loss, read_stored, reference_of, write_stored
from islands.spec.sources import parse_assignments

ARMS = {
    "default": {},
    "one-island": {"islands.count": 1},
    "no-migration": {"migration.topology": "none"},
    "equal-roles": {"islands.roles": "whole"},
    "no-model": {"islands.screening": False},
    "no-cones": {"islands.cones": False},
    "no-joint-moves": {"islands.many_variables": False},
    "no-archive": {"record.archive": False},
}
"""Any other arm is the name of an algorithm, which gets one island of the peers' population."""


def run_peers(cases: list[Case], seeds: int) -> None:
    """A peer is given the better of its own answer and a spread of all that it evaluated."""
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


def our_front(case: Case, seed: int, arm: str, more: dict) -> np.ndarray:
    named = {"islands.algorithm": arm, "islands.count": 1, "islands.population": case.population}
    settings = {"record.every": 0, "record.indicators": False} | ARMS.get(arm, named) | more
    with tempfile.TemporaryDirectory() as out:
        budget = {"evaluations": case.evaluations, "seed": seed}
        run = islands.run(case.problem, **budget, out=out, backend="inline", settings=settings)
        front = run.front()
        F = np.column_stack([front[name] for name in run.objectives])
        if case.family == "noisy":
            F = case.true_values(np.column_stack([front[x] for x in case.problem.space.names]), F)
        return F if run.summary["feasible"] else F[:0]


def run_ours(cases: list[Case], options: argparse.Namespace) -> None:
    stored, more = read_stored(), parse_assignments(options.set)
    families = list(dict.fromkeys(case.family for case in cases))
    title = f"Median loss over the best peer's, {options.half} half, {options.seeds} seeds"
    print_head(title, "Arm", *families, "All", "Worst case")
    for arm in options.arm or ["default"]:
        ratios = []
        for case in cases:
            fronts = (our_front(case, seed, arm, more) for seed in range(1, options.seeds + 1))
            losses = [loss(case, stored["references"][str(case)], F) for F in fronts]
            theirs = {peer: np.median(x) for peer, x in stored["losses"][str(case)].items() if x}
            best = min(theirs, key=theirs.get)
            ratios.append(max(np.median(losses), 1e-6) / theirs[best])
            if options.cases:
                ours = f"{np.median(losses):.4f}"
                print_row(f"  {case}", ours, f"{best} {theirs[best]:.4f}", f"{ratios[-1]:.2f}")
        logs, family = np.log(ratios), np.array([case.family for case in cases])
        means = [logs[family == name].mean() for name in families]
        print_row(arm, *(f"{np.exp(x):.2f}" for x in (*means, logs.mean(), logs.max())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("who", choices=["peers", "ours"])
    parser.add_argument("--half", choices=["design", "held-out"], default="design")
    parser.add_argument("--family", action="append", choices=FAMILIES, help="default: all")
    parser.add_argument("--only", default="", help="only the cases whose name contains this")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--arm", action="append", help=f"{', '.join(ARMS)} or an algorithm")
    parser.add_argument("--set", action="append", default=[], help="a setting, as KEY=VALUE")
    parser.add_argument("--cases", action="store_true", help="print each case too")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    families = options.family or FAMILIES
    cases = [case for case in CASES if case.half == options.half and case.family in families]
    cases = [case for case in cases if options.only in str(case)]
    if options.who == "peers":
        run_peers(cases, options.seeds)
    else:
        run_ours(cases, options)


if __name__ == "__main__":
    main()
