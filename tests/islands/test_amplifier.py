"""The ngspice example, from a first run through a change of mind to the chosen design's files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import islands

EXAMPLE = Path(__file__).parents[2] / "examples" / "amplifier"


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_going_on_with_a_narrower_bound_and_a_new_constraint(tmp_path):
    for name in "spec.toml", "amplifier.cir":
        shutil.copy(EXAMPLE / name, tmp_path)
    spec, options = (
        tmp_path / "spec.toml",
        {"algorithm": "nsga2", "islands": 1, "population": 8, "backend": "inline"},
    )
    first = islands.run(spec=spec, evaluations=32, out=tmp_path / "first", **options)
    old = first.evaluations().to_pandas()
    assert not first.summary["failures"] and (old["bandwidth"] > 1e4).all()

    text = spec.read_text().replace("upper = 24", "upper = 16")
    spec.write_text(text.replace('["clipping"]', '["clipping", "too_slow"]'))
    options["settings"] = {"evaluation.reuse_initial": True}
    later = islands.run(spec=spec, evaluations=16, initial=first, out=tmp_path / "later", **options)

    reused = later.evaluations(generation=0).to_pandas()
    assert set(reused["folder"]) == set(old["folder"][old["lower_leg"] <= 16]) != set(old["folder"])
    netlists = [path.read_text() for path in tmp_path.glob("simulations/*/amplifier.cir")]
    assert len(set(netlists)) == len(netlists) == 32 + 16

    chosen = later.choose()
    assert chosen["bandwidth"] >= 7e5 > old["bandwidth"].min() and chosen["lower_leg"] <= 16
    for solution in chosen, *later.solutions():
        folder = Path(solution["folder"])
        assert (
            f"remitter emitter 0 {solution['emitter']}\n" in (folder / "amplifier.cir").read_text()
        )
        frequency, gain = np.loadtxt(folder / "response.txt").T
        assert np.interp(1e3, frequency, gain) == pytest.approx(solution["gain"], abs=1e-3)
