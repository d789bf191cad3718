"""Each paper's experiment: the arms that we run, and each one's settings on each problem."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from reproduction.tables import Case, table_of

Values = dict[str, Any]


class Arm(NamedTuple):
    """One reading of an algorithm, which the paper's table calls `published`.

    `options` go beside `preset = "paper"`. It runs on the problems that start with `only`.
    """

    published: str
    algorithm: str
    options: Values = {}  # noqa: RUF012
    only: str | tuple[str, ...] = ""


class Setup(NamedTuple):
    problem: Values
    options: Values
    evaluations: int


class Cell(NamedTuple):
    paper: str
    arm: str
    case: Case


STATED = "stated size"
ADCEA_POPULATIONS = {3: 105, 8: 156, 15: 135}
"""The paper also has 5 and 10 objectives, whose larger populations would triple the time."""
_ISEA_ANGLES = {
    "DTLZ6": {3: 0.4, 4: 0.4, 5: 0.5, 6: 0.5, 8: 0.5, 10: 0.6},
    "DTLZ7": {3: 0.8, 4: 1.0, 5: 1.3, 6: 1.5, 8: 10.5, 10: 13.5},
}
_PRINTED = {"advance": "signed", "apex": "origin", "mates": "cones"}
_FUNCTIONS = ("ws", "tch", "pbi")

ARMS = {
    "adcea": {
        "ADCEA": Arm("ADCEA", "adcea"),
        "KnEA": Arm("KnEA", "knea"),
        f"ADCEA, {STATED}": Arm("ADCEA", "adcea", only="WFG"),
        f"KnEA, {STATED}": Arm("KnEA", "knea", only="WFG"),
    },
    "isea": {
        "ISEA": Arm("ISEA", "isea"),
        "ISEA, printed": Arm("ISEA", "isea", {"radius": "taken", "tournament": "convergence"}),
        "IBEA": Arm("IBEA", "ibea", {"indicator": "hypervolume"}),
    },
    "sda-moea": {
        "SDA-MOEA": Arm("SDA-MOEA", "sda-moea"),
        "SDA-MOEA, printed": Arm("SDA-MOEA", "sda-moea", _PRINTED),
        "MOEA/D": Arm("MOEA/D", "moead", {"neighbours": 30}),
        "MOEA/D-DE": Arm("MOEA/D-DE", "moead-de", {"neighbours": 30}),
        "MOEA/D-M2M": Arm("MOEA/D-M2M", "moead-m2m"),
        "NSGA-II": Arm("NSGA-II", "nsga2"),
    },
    "moead-mg": {
        "MOEA/D-MG2": Arm("MOEA/D-MG2", "moead-mg"),
        "MOEA/D-MG2, classic": Arm(
            "MOEA/D-MG2",
            "moead-mg",
            {"replacement_rule": "classic"},
            ("LZ09-F2", "LZ09-F3", "LZ09-F4"),
        ),
        "MOEA/D-MG1": Arm("MOEA/D-MG1", "moead-mg", {"variant": "mg1"}),
        "MOEA/D-DE": Arm("MOEA/D-DE", "moead-de"),
        "NSGA-II-DE": Arm("NSGA-II-DE", "nsga2", {"variation": "de"}),
    },
    "moea-osd": {
        (name := f"{family}-{x.upper()}"): Arm(name, algorithm, options | {"scalarizing": x})
        for family, algorithm, options in [
            ("MOEA/OSD", "moea-osd", {}),
            ("MOEA/D", "moead", {"neighbours": 10}),
        ]
        for x in _FUNCTIONS
    },
}


def cells_of(paper: str) -> Iterator[Cell]:
    listed = dict.fromkeys((case, name) for case, _, name in table_of(paper))
    for label, arm in ARMS[paper].items():
        for case, name in listed:
            is_left_out = paper == "adcea" and case.n_obj not in ADCEA_POPULATIONS
            if name == arm.published and case.problem.startswith(arm.only) and not is_left_out:
                yield Cell(paper, label, case)


def setup_of(cell: Cell) -> Setup:
    """The arguments of `moea.problem` and `moea.algorithm`, and the budget."""
    arm, case = ARMS[cell.paper][cell.arm], cell.case
    problem, options, evaluations = _SETUPS[cell.paper](case, cell.arm)
    scales = {"n_obj": case.n_obj} if case.problem.startswith(("DTLZ", "WFG")) else {}
    return Setup(
        {"name": case.problem.lower()} | scales | problem,
        {"name": arm.algorithm, "preset": "paper"} | arm.options | options,
        evaluations,
    )


def _generations(count: int, population: int, problem: Values, options: Values) -> Setup:
    """The papers do not count the initial population as a generation."""
    return Setup(problem, options | {"population": population}, (count + 1) * population)


def _adcea(case: Case, arm: str) -> Setup:
    times = 2 if arm.endswith(STATED) else 1
    size = {"k": times * (case.n_obj - 1), "n_var": times * (case.n_obj + 9)}
    form = {"rounded": True} if case.problem == "WFG1" else {}
    problem = size | form if "WFG" in case.problem else {}
    return _generations(1000, ADCEA_POPULATIONS[case.n_obj], problem, {})


def _isea(case: Case, arm: str) -> Setup:
    long = case.problem in ("DTLZ1", "DTLZ3", "DTLZ6")
    angle = _ISEA_ANGLES[case.problem][case.n_obj] if case.problem in _ISEA_ANGLES else "tuned"
    return _generations(1000 if long else 300, 100, {}, {} if arm == "IBEA" else {"angle": angle})


def _sda_moea(case: Case, arm: str) -> Setup:
    options = {"population": 300 if case.n_obj == 2 else 595}
    if case.problem in ("ZDT1", "ZDT2", "ZDT3", "ZDT6"):
        return Setup({"n_var": 50}, options, 60_000)
    if arm.startswith("SDA-MOEA"):  # The paper gives no batch size, and small batches are slow.
        options["batches"] = 5
    return Setup({"n_var": 10}, options, 600_000 if case.problem in ("MOP6", "MOP7") else 300_000)


def _moead_mg(case: Case, arm: str) -> Setup:
    options = {"neighbours": 15 if case.n_obj == 2 else 30} if arm == "MOEA/D-MG1" else {}
    return _generations(500, 299 if case.n_obj == 2 else 595, {}, options)


def _moea_osd(case: Case, arm: str) -> Setup:
    return _generations(1000, 100 if case.n_obj == 2 else 105, {}, {})


_SETUPS: dict[str, Callable[[Case, str], Setup]] = {
    "adcea": _adcea,
    "isea": _isea,
    "sda-moea": _sda_moea,
    "moead-mg": _moead_mg,
    "moea-osd": _moea_osd,
}
