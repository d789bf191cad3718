"""Each paper's experiment, as one study for each algorithm that we carry."""

import re
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from reproduction.figures import Case, Figure, figures_of

Values = dict[str, Any]


class Setup(NamedTuple):
    problem: Values
    population: int
    stop: Values
    options: Values


class Protocol(NamedTuple):
    algorithms: dict[str, Values]
    """The options of each, beside `preset = "paper"`, by its name in the paper's table."""
    setup: Callable[[Case, str], Setup]


_ADCEA_POPULATIONS = {3: 105, 5: 210, 8: 156, 10: 275, 15: 135}
_ISEA_ANGLES = {
    "DTLZ6": {3: 0.4, 4: 0.4, 5: 0.5, 6: 0.5, 8: 0.5, 10: 0.6},
    "DTLZ7": {3: 0.8, 4: 1.0, 5: 1.3, 6: 1.5, 8: 10.5, 10: 13.5},
}
_SHORT_ZDT = ("ZDT1", "ZDT2", "ZDT3", "ZDT6")


def _after(generations: int) -> Values:
    """The papers do not count the initial population as a generation."""
    return {"generations": generations + 1}


def _adcea(case: Case, algorithm: str) -> Setup:
    size = {"k": case.n_obj - 1, "n_var": case.n_obj + 9} if "WFG" in case.problem else {}
    form = {"rounded": True} if case.problem == "WFG1" else {}
    return Setup(size | form, _ADCEA_POPULATIONS[case.n_obj], _after(1000), {})


def _isea(case: Case, algorithm: str) -> Setup:
    long = case.problem in ("DTLZ1", "DTLZ3", "DTLZ6")
    angle = _ISEA_ANGLES[case.problem][case.n_obj] if case.problem in _ISEA_ANGLES else "tuned"
    return Setup({}, 100, _after(1000 if long else 300), {"angle": angle})


def _sda_moea(case: Case, algorithm: str) -> Setup:
    n_var, evaluations = (50, 60_000) if case.problem in _SHORT_ZDT else (10, 300_000)
    stop = {"evaluations": 600_000 if case.problem in ("MOP6", "MOP7") else evaluations}
    return Setup({"n_var": n_var}, 300 if case.n_obj == 2 else 595, stop, {})


def _moead_mg(case: Case, algorithm: str) -> Setup:
    options = {"neighbours": 15 if case.n_obj == 2 else 30} if algorithm == "MOEA/D-MG1" else {}
    return Setup({}, 299 if case.n_obj == 2 else 595, _after(500), options)


def _moea_osd(case: Case, algorithm: str) -> Setup:
    population = 100 if case.n_obj == 2 else 105
    return Setup({}, population, _after(1000), {})


def _scalarized(name: str, functions: tuple[str, ...], **options: Any) -> dict[str, Values]:
    return {name.format(x.upper()): options | {"scalarizing": x} for x in functions}


PROTOCOLS = {
    "adcea": Protocol({"ADCEA": {"algorithm": "adcea"}}, _adcea),
    "isea": Protocol({"ISEA": {"algorithm": "isea"}}, _isea),
    "sda-moea": Protocol(
        {
            "SDA-MOEA A": {"algorithm": "sda-moea"},
            "SDA-MOEA B": {"algorithm": "sda-moea", "locality": 0.8},
            "SDA-MOEA C": {"algorithm": "sda-moea", "locality": 0.8, "crossover_rate": 0.9},
            "MOEA/D": {"algorithm": "moead"},
            "MOEA/D-DE": {"algorithm": "moead-de"},
            "NSGA-II": {"algorithm": "nsga2"},
        },
        _sda_moea,
    ),
    "moead-mg": Protocol(
        {
            "MOEA/D-MG2": {"algorithm": "moead-mg"},
            "MOEA/D-MG1": {"algorithm": "moead-mg", "variant": "mg1"},
            "MOEA/D-DE": {"algorithm": "moead-de"},
            "NSGA-II-DE": {"algorithm": "nsga2", "variation": "de"},
        },
        _moead_mg,
    ),
    "moea-osd": Protocol(
        _scalarized("MOEA/OSD-{}", ("ws", "tch", "pbi"), algorithm="moea-osd")
        | _scalarized("MOEA/OSD-{} even", ("ws", "tch"), algorithm="moea-osd", layout="even")
        | _scalarized("MOEA/D-{}", ("ws", "tch", "pbi"), algorithm="moead", neighbours=10)
        | {"NSGA-II": {"algorithm": "nsga2"}},
        _moea_osd,
    ),
}


def problem_table(paper: str, case: Case, algorithm: str) -> Values:
    scales = {"n_obj": case.n_obj} if case.problem.startswith(("DTLZ", "WFG")) else {}
    return {"name": case.problem.lower()} | scales | PROTOCOLS[paper].setup(case, algorithm).problem


def is_scored_whole(case: Case) -> bool:
    """SDA-MOEA's output has dominated members, which on MOP7 are most of it."""
    return case.problem == "MOP7"


def studies_of(out: Path, paper: str, seeds: int) -> Iterator[tuple[Values, Path]]:
    """Each with its folder. The runs are measured later, in the paper's own way."""
    for algorithm, whole in product(PROTOCOLS[paper].algorithms, (False, True)):
        figures = [x for x in figures_of(paper) if x.algorithm == algorithm]
        if figures := [x for x in figures if is_scored_whole(x.case) == whole]:
            study = _study(paper, algorithm, figures) | {"seeds": seeds, "keep_runs": whole}
            if whole:
                study["base"]["record"] = {"every": 0, "indicators": False}
            yield study, folder_of(out, paper, figures[0])


def _study(paper: str, algorithm: str, figures: list[Figure]) -> Values:
    protocol = PROTOCOLS[paper]
    problems = []
    for case in dict.fromkeys(figure.case for figure in figures):
        setup = protocol.setup(case, algorithm)
        settings = {"population": setup.population, "stop": setup.stop, "islands": setup.options}
        own = {"label": str(case), "settings": {key: x for key, x in settings.items() if x}}
        problems.append(problem_table(paper, case, algorithm) | own)
    return {
        "name": f"{paper}: {algorithm}",
        "base": {
            "islands": [{"preset": "paper"} | protocol.algorithms[algorithm]],
            "migration": {"topology": "none"},
        },
        "problems": problems,
        "arms": {algorithm: {}},
        "indicators": [],
        "snapshots": len({figure.generation for figure in figures}),
    }


def folder_of(out: Path, paper: str, figure: Figure) -> Path:
    name = re.sub(r"\W+", "-", figure.algorithm.lower())
    return out / paper / (name + "-whole" * is_scored_whole(figure.case))
