import textwrap

import pytest

import moea
from moea.problems import as_problem, load_problem
from moea.problems.fingerprint import digest
from moea.problems.fingerprint.identity import difference, noted
from moea.reading.origin import is_installed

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


def after_calls(problem):
    before = noted(None, problem.identity())
    assert not problem.evaluate([[1], [2]]).errors
    return noted(before, problem.identity())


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
    seen = after_calls(problem)
    assert difference(seen, problem.identity()) == ([], [])
    again = built(textwrap.dedent(OWN_STATE[name]) + "\nA = 1")[1]
    assert difference(seen, again.identity()) == ([], [])
    scope["A"] = 2
    assert difference(seen, problem.identity()) == (["the value of A"], [])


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
    "labels": (
        "import pandas\nt = pandas.DataFrame([[1, 2]], columns=[*'ab'])\nf = lambda x: (1, t.a[0])",
        "t.columns = [*'ba']",
    ),
    "operator": (
        "class T:\n def __getitem__(self, k): return 1\nt = T()\nf = lambda x: (1, t[0])",
        "T.__getitem__ = eval(compile('lambda self, k: 2', 'model.py', 'eval'))",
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
    seen = after_calls(problem)
    assert not any(
        difference(seen, problem.identity()) + difference(seen, built(code)[1].identity())
    )
    exec(change, scope)
    assert any(difference(seen, problem.identity()))


def test_a_problem_that_a_function_builds_on_counts_by_its_own_fingerprint():
    def around(inner):
        return moea.Problem(lambda x: inner.evaluate([x]).F[0], n_obj=2, n_var=30, xl=0, xu=1)

    first, same, other = (around(moea.problem(x)).fingerprint() for x in ("zdt1", "zdt1", "zdt2"))
    assert first == same != other


def test_plain_data_keeps_the_digest_that_stored_runs_have():
    assert moea.problem("zdt1").fingerprint() == "2817d982a922d4b4ef83eca0ab839e2c"
    assert digest("ring") == "187d964e95dc951307ad670b0a7f0fba"


def test_a_cache_that_has_grown_since_the_run_raises_no_doubt():
    problem = built(OWN_STATE["setdefault"] + "\nA = 1")[1]
    seen = after_calls(problem)
    problem.evaluate([[7]])
    assert difference(seen, problem.identity()) == ([], [])


def test_a_file_that_was_edited_after_its_import_is_not_taken_for_the_running_code(tmp_path):
    def loaded(text):
        (tmp_path / "edited.py").write_text(f"def f(x): return {text}")
        return load_problem("edited.py:f", {"n_obj": 2, "xl": [0], "xu": [1]}, tmp_path)

    running, edited = loaded("1, 2"), loaded("1, 30")
    seen = noted(None, running.identity())
    assert difference(seen, edited.identity()).changed == ["the code of function"]
    assert difference(seen, loaded("(1,2)  # Restored.").identity()) == ([], [])


def test_only_what_an_installer_has_put_on_the_path_is_a_library(tmp_path):
    (tmp_path / "solver-1.0.dist-info").mkdir()
    (tmp_path / "solver-1.0.dist-info/RECORD").write_text("solver/core.py,,\nsix.py,,\n")
    found = [is_installed(str(tmp_path / x)) for x in ("solver/core.py", "six.py", "model.py")]
    assert found == [True, True, False]
