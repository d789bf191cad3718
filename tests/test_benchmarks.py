import importlib
import pkgutil

import benchmarks
import islands
from benchmarks.search.__main__ import ARMS


def test_every_benchmark_can_be_imported():
    names = [x.name for x in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")]
    assert len([importlib.import_module(name) for name in names]) > 10


def test_the_search_benchmark_has_settings_that_exist(tmp_path):
    for arm, settings in ARMS.items():
        run = islands.run("zdt1", generations=1, out=tmp_path / arm, settings=settings)
        assert run.summary["status"] == "finished"
