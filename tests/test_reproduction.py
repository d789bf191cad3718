"""The reproduction's protocols can be run, and its verdicts follow from the means."""

import csv

import numpy as np
import pytest

import moea
from reproduction.claims import CLAIMS, Claim, finding, judged
from reproduction.page import write_page
from reproduction.protocols import ARMS, cells_of, setup_of
from reproduction.results import results_of
from reproduction.tables import table_of

CELLS = [cell for paper in ARMS for cell in cells_of(paper)]


@pytest.fixture(scope="module")
def as_published():
    """Synthetic runs, each of which scores the published mean."""

    def scores(cell):
        key = cell.case, ARMS[cell.paper][cell.arm].published
        return {by: x.mean for (c, by, name), x in table_of(cell.paper).items() if (c, name) == key}

    return results_of({cell: [scores(cell)] * 2 for cell in CELLS})


def test_every_cell_has_valid_settings():
    for cell in CELLS:
        problem, options, evaluations = setup_of(cell)
        assert moea.problem(**problem).n_obj == cell.case.n_obj
        assert evaluations >= 100 * moea.algorithm(**options).population


def test_a_win_needs_a_margin_over_every_rival():
    rivals = [{"a": 1.0, "b": 2.0}] * 4
    less, more = Claim("", "", ("a", "b"), "IGD"), Claim("", "", ("a", "b"), "DM")
    assert finding(less, [0.9, 0.97, 1.03, 1.5], rivals) == (False, "1 / 2 / 1")
    assert finding(more, [2.2, 2.2, 2.2, 1.5], rivals) == (True, "3 / 0 / 1")
    by_rank = less._replace(by_rank=True)
    assert finding(by_rank, [0.5, 0.5, 1.5, 3], rivals) == (False, "rank 1.75; a 1.50")


def test_runs_that_match_a_table_are_judged_as_that_table(as_published):
    for paper, claims in CLAIMS.items():
        for claim in (x for x in claims if x.comparable):
            published, against_published, _ = judged(paper, claim, as_published)
            assert against_published == published


def test_the_page_comes_with_its_figures_and_data(as_published, tmp_path):
    write_page(as_published, tmp_path / "page.md")
    text, images = (tmp_path / "page.md").read_text(), list(tmp_path.glob("images/*.png"))
    assert len(images) == 5 and all(f"images/{x.name}" in text for x in images)
    rows = list(csv.DictReader((tmp_path / "page.csv").read_text().splitlines()))
    means = np.array([[row["mean"], row["published_mean"]] for row in rows], float)
    assert len(rows) == len(as_published)
    np.testing.assert_allclose(*means.T, rtol=1e-4)
