import textwrap

import numpy as np
import pytest

import moea
from moea.problems import as_problem
from moea.problems.fingerprint import digest, released_digests

HEAD = """
import collections, datetime, functools, networkx, numpy as np, pyarrow as pa
from pymoo.core.problem import ElementwiseProblem
from scipy.spatial import cKDTree
"""
# Stands for an installed library of networks, whose objects hold more than their weights.
NETWORK = """
Net = type("Net", (), {
    "__module__": "numpy",
    "__call__": lambda self, x: setattr(self, "_graph", object()) or self._w * x[0],
    "state_dict": lambda self: {"w": self._w},
})
net = Net(); net._w = np.ones(2)
"""


def built(code):
    scope = {"__name__": "__main__"}
    exec(compile(HEAD + textwrap.dedent(code), "model.py", "exec"), scope)
    f = scope["f"]
    return scope, moea.Problem(f, n_obj=2, xl=[0], xu=[9]) if callable(f) else as_problem(f)


OWN_STATE = {
    "setdefault": "known = {}\ndef f(x): return known.setdefault(tuple(x), (x[0], A))",
    "named keys": """
        known = {}
        def f(x):
            key = "ab"[int(x[0]) % 2]
            if key not in known:
                known[key] = 1 if A else 2, A
            return known[key]""",
    "default": "def f(x, seen={}):\n v = x[0], A\n seen[x.tobytes()] = v\n return v",
    "count": "n = 0\ndef f(x):\n global n\n n += 1\n return x[0], A",
    "logs": """
        calls, by_name, tally = [], collections.defaultdict(list), [0]
        def note(x):
            calls.append(x); by_name["x"].append(x); tally[0] += 1
        f = lambda x: note(x) or (x[0], A)""",
    "decorator": """
        def memoised(g):
            cache, hits = {}, 0
            @functools.wraps(g)
            def wrapper(x):
                nonlocal hits
                hits += 1
                cache[str(x)] = g(x)
                return cache[str(x)]
            return wrapper
        f = memoised(lambda x: (x[0], A))""",
    "object": """
        class Model:
            def __init__(self): self.cache, self.mesh = {}, None
            @functools.cached_property
            def table(self): return [A]
            def solve(self, x):
                cache = self.cache
                cache[x[0]] = self.last = x[0], self.table[0]
                self.mesh = self.mesh or [1, 2]
                return self.last
            def __call__(self, x): return self.solve(x)
        f = Model()
        f.a = lambda: A""",
    "pymoo": """
        class Counting(ElementwiseProblem):
            calls = 0
            def _evaluate(self, x, out):
                self.calls += 1
                out["F"] = [x[0], A]
        f = Counting(n_var=1, n_obj=2, xl=0, xu=9)""",
}


@pytest.mark.parametrize("name", OWN_STATE)
def test_what_a_function_keeps_for_itself_does_not_count(name):
    scope, problem = built(textwrap.dedent(OWN_STATE[name]) + "\nA = 1")
    before = problem.fingerprint()
    assert not problem.evaluate([[1], [2]]).errors
    assert problem.fingerprint() == before
    scope["A"] = 2
    assert problem.fingerprint() != before


CHANGES = {
    "network": (NETWORK + "f = lambda x: net(x)", "net._w = net._w + 1"),
    "network itself": (NETWORK + "f = net", "net._w[0] = 5"),
    "moved network": (
        NETWORK + "def f(x):\n global net\n net = net or 0\n return net(x)",
        "net._w[0] = 5",
    ),
    "tree": ("t = cKDTree([[1.0]])\nf = lambda x: t.query(x)", "t = cKDTree([[2.0]])"),
    "polynomial": ("p = np.polynomial.Polynomial([1, 2])\nf = lambda x: (1, p(1))", "p += 1"),
    "graph": (
        "g = networkx.path_graph(3)\nf = lambda x: (len(g.edges), g.degree[0])",
        "g.add_edge(0, 2)",
    ),
    "arrow": ("t = pa.array([1])\nf = lambda x: (1, len(t))", "t = pa.array([2])"),
    "date": ("d = datetime.date(2020, 1, 1)\nf = lambda x: (1, d.day)", "d = d.replace(day=2)"),
    "method": ("w = np.ones((2, 1))\nf = functools.partial(w.dot)", "w[0] = 2"),
    "parameters": (
        "p = {'E': 1}\ndef f(x):\n p['x'] = x[0]\n p.update(x=1)\n return list(p.values())",
        "p['E'] = 2",
    ),
    "fitted elsewhere": (
        "class M:\n w = 1\n def fit(self): self.w = 2\n def __call__(self, x): return 1, self.w\n"
        "f = M()",
        "f.fit()",
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_changed_model_is_noticed_and_a_used_one_is_not(name):
    code, change = CHANGES[name]
    scope, problem = built(code)
    before = problem.fingerprint()
    assert not problem.evaluate([[1], [2]]).errors
    assert problem.fingerprint() == before == built(code)[1].fingerprint()
    exec(change, scope)
    assert problem.fingerprint() != before


def test_a_problem_that_a_function_builds_on_counts_by_its_own_fingerprint():
    def around(inner):
        return moea.Problem(lambda x: inner.evaluate([x]).F[0], n_obj=2, n_var=30, xl=0, xu=1)

    first, same, other = (around(moea.problem(x)).fingerprint() for x in ("zdt1", "zdt1", "zdt2"))
    assert first == same != other


def test_the_first_release_had_the_same_fingerprint_for_plain_data_and_ignored_models():
    weights = np.ones(2)
    plain = moea.Problem(lambda x: weights * x, n_obj=2, xl=[0], xu=[1])
    scope, network = built(CHANGES["network"][0])
    with released_digests():
        released = plain.fingerprint(), network.fingerprint()
        scope["net"]._w += 1
        assert network.fingerprint() == released[1]
    assert plain.fingerprint() == released[0]


def test_problems_that_a_stored_function_refers_to_keep_their_released_digest():
    variables = {"a": moea.Integer(0, 3), "b": moea.Choice([1, 2]), "c": moea.Real(1, 9, log=True)}
    problems = [moea.problem("zdt1"), moea.Problem(len, n_obj=2, variables=variables)]
    with released_digests():
        assert digest(problems) == "5cf9dc9317d044d2f75a43e30fe46dc4"  # From commit 98f32ba.
