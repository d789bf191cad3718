"""The families, each split into a half for design and a half that is held out."""

from dataclasses import dataclass
from functools import cached_property

from benchmarks.search import more_problems as q
from benchmarks.search import problems as p


@dataclass
class Case:
    family: str
    half: str
    evaluations: int
    maker: tuple

    def __str__(self) -> str:
        make, *arguments = self.maker
        return f"{make.__name__}({', '.join(map(str, arguments))}) at {self.evaluations}"

    @property
    def population(self) -> int:
        """That of the peers. With the usual 100, a small budget would last a few generations."""
        return 20 if self.evaluations <= 1000 else 40 if self.evaluations <= 5000 else 100

    @property
    def by_volume(self) -> bool:
        """Whether the loss is measured by the hypervolume, rather than by IGD+."""
        return self.family in ("small", "constrained", "large", "rotated", "tiny")

    def true_values(self, X, F):
        """The objectives of a front without their noise."""
        return self.problem.exact.evaluate(X)[0] if self.family == "noisy" else F

    @cached_property
    def _made(self) -> p.Made:
        return self.maker[0](*self.maker[1:])

    @property
    def problem(self):
        return self._made[0]

    @cached_property
    def front(self):
        return self._made[1]()


_FAMILIES = {
    "small": {
        "design": [
            (100, p.classic, "truss2d"),
            (300, p.zcat, 1, 2, 8),
            (300, p.ellipsoids, 6, 10, False, 3),
            (1000, p.classic, "welded_beam"),
            (1000, p.landscape, "ackley", 10, 2),
            (3000, p.zcat, 3, 3, 12, True),
        ],
        "held-out": [
            (100, p.classic, "bnh"),
            (300, p.classic, "kursawe"),
            (300, p.zcat, 2, 3, 8),
            (1000, p.classic, "osy"),
            (1000, p.landscape, "rosenbrock", 8, 0.5),
            (3000, p.zcat, 6, 2, 15, True),
        ],
    },
    "constrained": {
        "design": [
            (20_000, p.constrained, "mw1"),
            (20_000, p.constrained, "mw6"),
            (20_000, p.constrained, "mw11"),
            (20_000, p.constrained, "dascmop1", 8),
            (20_000, p.constrained, "mw8"),
            (20_000, p.on_sphere, 6),
        ],
        "held-out": [
            (20_000, p.constrained, "mw2"),
            (20_000, p.constrained, "mw5"),
            (20_000, p.constrained, "mw9"),
            (20_000, p.constrained, "dascmop2", 4),
            (20_000, p.constrained, "mw4"),
            (20_000, p.on_planes, 8, 2),
        ],
    },
    "irregular": {
        "design": [
            (20_000, p.irregular, "inverted", 5),
            (20_000, p.irregular, "convex", 10),
            (20_000, p.irregular, "minus-sphere", 8),
            (20_000, p.irregular, "inverted-scaled", 15, True),
            (20_000, p.degenerate, 10, 1),
            (20_000, p.polygon, 10, 4),
        ],
        "held-out": [
            (20_000, p.irregular, "inverted", 15),
            (20_000, p.irregular, "convex", 5, True),
            (20_000, p.irregular, "minus-plane", 10, True),
            (20_000, p.irregular, "biased-scaled", 8),
            (20_000, p.degenerate, 8, 2),
            (20_000, p.polygon, 15, 6),
        ],
    },
    "large": {
        "design": [
            (20_000, p.knapsack, 250, 2),
            (20_000, p.chain, 200, 2, 3, 1.0),
            (20_000, p.chain, 100, 6, 2, 0.3),
            (20_000, p.landscape, "sphere", 1000, 0.5, False),
        ],
        "held-out": [
            (20_000, p.knapsack, 300, 3),
            (20_000, p.chain, 400, 2, 2, 2.0),
            (20_000, p.chain, 150, 4, 2, 1.0),
            (20_000, p.landscape, "absolute", 1000, 1.0, False),
        ],
    },
    "rotated": {
        "design": [
            (20_000, p.ellipsoids, 10, 1e4, False),
            (20_000, p.ellipsoids, 20, 100, True),
            (20_000, p.landscape, "rastrigin", 10, 0.5),
            (20_000, p.landscape, "rosenbrock", 10, 2),
            (20_000, p.cec2009, 2),
        ],
        "held-out": [
            (20_000, p.ellipsoids, 10, 1e6, True),
            (20_000, p.ellipsoids, 20, 1e3, False),
            (20_000, p.landscape, "rastrigin", 20, 2),
            (20_000, p.landscape, "ackley", 15, 1.0),
            (20_000, p.cec2009, 7),
        ],
    },
    "tiny": {
        "design": [
            (60, p.classic, "welded_beam"),
            (60, q.builtin, "re37"),
            (60, p.zcat, 1, 2, 6),
            (60, q.mixed, 3, 1, 2, 1),
        ],
        "held-out": [
            (60, p.classic, "osy"),
            (60, q.builtin, "re21"),
            (60, q.builtin, "dtlz2", 3, 6),
            (60, q.disc_brake),
            (60, q.mixed, 2, 2, 1, 0),
        ],
    },
    "deceptive": {
        "design": [(60_000, q.builtin, f"mop{number}") for number in (1, 2, 6)],
        "held-out": [(60_000, q.builtin, f"mop{number}") for number in (3, 4, 5, 7)],
    },
    "multimodal": {
        "design": [
            (20_000, q.builtin, "dtlz3", 2),
            (20_000, q.builtin, "lz09-f7"),
            (20_000, q.builtin, "wfg9", 2),
        ],
        "held-out": [
            (20_000, q.builtin, "zdt4"),
            (20_000, q.builtin, "lz09-f8"),
            (20_000, q.builtin, "wfg5", 2),
        ],
    },
    "many-objective": {
        "design": [
            (30_000, p.irregular, "convex", 10, True),
            (10_000, q.builtin, "c1-dtlz1", 10),
            (100_000, q.builtin, "maf2", 10),
        ],
        "held-out": [
            (30_000, q.builtin, "maf3", 15),
            (10_000, q.builtin, "c1-dtlz1", 6),
            (100_000, q.builtin, "wfg4", 12),
        ],
    },
    "sparse": {
        "design": [
            (20_000, q.sparse_reals, 1000, 0.1, "sphere", 0.5),
            (20_000, q.sparse_reals, 500, 0.05, "rastrigin", 1),
            (20_000, q.features, 1000, 30, 2),
        ],
        "held-out": [
            (20_000, q.sparse_reals, 1000, 0.05, "absolute", 2),
            (20_000, q.sparse_reals, 600, 0.1, "ackley", 1),
            (20_000, q.features, 800, 50, 1),
            (20_000, q.coverage, 1000, 200),
        ],
    },
    "lsmop": {
        "design": [
            (20_000, q.builtin, "lsmop1", 2, 300),
            (20_000, q.builtin, "lsmop5", 3, 500),
            (20_000, q.mirrored, "lsmop1", 2, 300),
        ],
        "held-out": [
            (20_000, q.builtin, "lsmop2", 3, 300),
            (20_000, q.builtin, "lsmop8", 2, 1000),
            (20_000, q.builtin, "lsmop9", 2, 500),
            (20_000, q.mirrored, "lsmop4", 2, 300),
        ],
    },
    "noisy": {
        "design": [(20_000, q.noisy, "zdt1", None, 0.1), (20_000, q.noisy, "dtlz2", 3, 0.01)],
        "held-out": [(20_000, q.noisy, "zdt2", None, 0.03), (20_000, q.noisy, "wfg4", 3, 0.05)],
    },
}

FAMILIES = list(_FAMILIES)
CASES = [
    Case(family, half, evaluations, tuple(maker))
    for family, halves in _FAMILIES.items()
    for half, rows in halves.items()
    for evaluations, *maker in rows
]
