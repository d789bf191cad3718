"""Does the runs that are missing, and keeps their scores so that it can be stopped and resumed."""

import hashlib
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import moea
from reproduction import measures, protocols
from reproduction.protocols import ARMS, Cell, cells_of

Scores = dict[Cell, list[dict[str, float]]]
"""Each cell's indicators, for one seed after another."""


def scores_of(out: Path, seeds: int, workers: int) -> Scores:
    cells = [cell for paper in ARMS for cell in cells_of(paper)]
    path = out / f"scores-{_code_digest()}.jsonl"
    out.mkdir(parents=True, exist_ok=True)
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    # A line that was cut short by a kill is done again.
    done = dict(json.loads(line) for line in lines if line.endswith("}]"))
    wanted = {json.dumps([cell, s]): (cell, s) for s in range(1, seeds + 1) for cell in cells}
    missing = {key: run for key, run in wanted.items() if key not in done}
    pool = ProcessPoolExecutor(workers, get_context("spawn"))
    try:
        futures = {key: pool.submit(measures.measured, *run) for key, run in missing.items()}
        with path.open("a", encoding="utf-8") as file:
            for count, (key, future) in enumerate(futures.items(), 1):
                done[key] = future.result()
                print("\n" + json.dumps([key, done[key]]), end="", file=file, flush=True)
                if count % 100 == 0:
                    print(f"{count:,} of {len(missing):,} runs", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    scores: Scores = {cell: [] for cell in cells}
    for key, (cell, _) in wanted.items():
        scores[cell].append(done[key])
    return scores


def _code_digest() -> str:
    """Scores hold only for the code that made them."""
    files = sorted(Path(moea.__file__).parent.rglob("*.py"))
    files += [Path(measures.__file__), Path(protocols.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
