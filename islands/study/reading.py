"""Reads a study. It executes nothing: all that it opens is JSON and Parquet."""

import copy
import json
import os
from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from islands.store.folder import Folder
from islands.store.run import Run
from islands.store.tables import from_parquet
from islands.study import captions, factors, layout, measures
from islands.study.statistics import friedman, holm, quartiles, rank_sum, sign_test, winner
from islands.upgrade.manifests import upgraded_study
from moea.arrays import Floats
from moea.errors import InputError, suggestion

_SUMMARY = pa.schema(
    {"problem": pa.string(), "arm": pa.string(), "runs": pa.int64()}
    | dict.fromkeys(("median", "q1", "q3", "p_holm", "effect", "mean", "std"), pa.float64())
    | dict.fromkeys(("feasible", "reached"), pa.float64())
)
_EFFECTS = pa.schema(
    {"factor": pa.string(), "level": pa.string(), "mean_rank": pa.float64()}
    | {"blocks": pa.int64(), "p": pa.float64()}
)
_SPEEDUPS = pa.schema(
    dict.fromkeys(("problem", "series", "arm"), pa.string())
    | {"workers": pa.int64()}
    | dict.fromkeys(("seconds", "speedup", "efficiency"), pa.float64())
)


class Study:
    """A stored study. Its tables are Arrow's, in the order of the study file.

    Args:
        location: The study's folder or `s3://` URI.

    Attributes:
        location: That folder or URI, without any credentials.
        name: The title of its tables.
        problems: The labels of the problems.
        arms: The labels of the arms.
        baseline: The arm that the others are tested against.
        seeds: The seeds of each arm on each problem.
        factors: The settings that the grid varies.
        levels: For each arm of the grid, its level of each factor, as text.
        imported: The arms that are another tool's fronts.
        clock: `simulated` or `real`, if the runs' times are compared; else None.
        indicators: The names of what is measured.
        maximised: The indicators of which more is better.
        average: What the tables show, `median` or `mean`.
        status: `running`, which includes interrupted, `finished`, or `failed` if any run did.
        has_settings: Whether it stored its arms' settings, which the first release did not.

    Raises:
        InputError: There is no readable study at `location`.
    """

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self._folder = Folder(location)
        self._manifest = manifest = read_manifest(self._folder)
        self._read: dict[str, dict[tuple[str, str], Floats]] = {}
        self.location = str(self._folder)
        self.name: str = manifest["name"]
        self.problems: list[str] = list(manifest["problems"])
        self.arms: list[str] = manifest["arms"]
        self.baseline: str = manifest["baseline"]
        self.seeds: list[int] = manifest["seeds"]
        self.factors: list[str] = manifest["factors"]
        self.levels: dict[str, dict[str, str]] = manifest.get("levels", {})
        self.imported: list[str] = manifest.get("imported", [])
        self.clock: str | None = manifest.get("clock")
        self.indicators: list[str] = manifest["indicators"]
        self.maximised: set[str] = set(manifest["maximised"])
        self.average: str = manifest["average"]
        self.status: str = manifest["status"]
        self.has_settings: bool = "settings" in manifest

    def progress(self) -> tuple[int, int]:
        """Count the runs.

        Returns:
            How many are finished, and how many there are.
        """
        stored, keys = set(self._folder.walk(layout.FRONTS)), self._manifest["keys"]
        cells = [keys[problem][arm] for problem in self.problems for arm in self.arms]
        finished = sum(layout.front(key, seed) in stored for key in cells for seed in self.seeds)
        return finished, len(cells) * len(self.seeds)

    def settings(self, problem: str, arm: str) -> dict[str, Any]:
        """Read the resolved settings of one arm on one problem.

        Args:
            problem: One of `problems`.
            arm: One of `arms`.

        Returns:
            Under `islands`, each block's `algorithm`, `count`, `population` and those `options`
            that are not defaults; the number of `groups`, or None; a run's `evaluations` and
            `generations`; the `other` settings that a paper would state; and the whole `spec`.

        Raises:
            InputError: The problem or the arm is unknown, or the study stored no settings.
        """
        _check_known(problem, self.problems, "a problem")
        _check_known(arm, self.arms, "an arm")
        if not self.has_settings:
            raise InputError(
                f"{self.location} stored no settings; repeat its command, which adds them and "
                "repeats no run."
            )
        return copy.deepcopy(dict(self._manifest["settings"][problem][arm]))

    def results(self) -> pa.Table:
        """Read the final results.

        Returns:
            A row for each run, with its status, its factors and its indicators.

        Raises:
            InputError: The study is still running.
        """
        return self._scored(layout.RESULTS)

    def curves(self) -> pa.Table:
        """Read the convergence curves.

        Returns:
            A row for each snapshot of each finished run, with its indicators. It has
            `evaluations`, and `seconds` if the study has a `clock`.

        Raises:
            InputError: The study is still running.
        """
        return self._scored(layout.CURVES)

    def summary(self, indicator: str) -> pa.Table:
        """Compute each arm's quartiles, mean and `std`, and its rank-sum test against the baseline.

        Args:
            indicator: One of `indicators`.

        Returns:
            A row for each problem and arm. `p_holm` is corrected over the arms of one problem, and
            `effect` is the chance that a run of the arm beats one of the baseline. The baseline has
            neither. `feasible` is the share of runs that found a feasible solution, and `reached`
            that which reached the target or a takeover, for those measures.

        Raises:
            InputError: The indicator is unknown, or the study is still running.
        """
        samples, sign = self._samples(indicator), self._sign(indicator)
        sizes = self._column("front_size")
        rows: dict[tuple[str, str], dict[str, Any]] = {}
        for problem in self.problems:
            tests, baseline = {}, samples.get((problem, self.baseline))
            for arm in self.arms:
                row = rows[problem, arm] = {"problem": problem, "arm": arm, "runs": 0}
                if (sample := samples.get((problem, arm))) is None:
                    continue
                row["runs"], (row["q1"], row["median"], row["q3"]) = len(sample), quartiles(sample)
                row["feasible"] = float(np.mean(sizes.get((problem, arm), np.ones(1)) > 0))
                if indicator in measures.MAY_NEVER_COME:
                    row["reached"] = float(np.isfinite(sample).mean())
                row["mean"] = float(sample.mean())
                if len(sample) > 1 and np.isfinite(sample).all():
                    row["std"] = float(sample.std(ddof=1))
                if arm != self.baseline and baseline is not None:
                    tests[arm], row["effect"] = rank_sum(sign * sample, sign * baseline)
            for arm, p_value in zip(tests, holm(list(tests.values())), strict=True):
                rows[problem, arm]["p_holm"] = p_value
        return pa.Table.from_pylist(list(rows.values()), _SUMMARY)

    def ranks(self, indicator: str) -> pa.Table:
        """Compute Friedman's mean ranks of the medians, on the problems that all arms ran.

        Args:
            indicator: One of `indicators`.

        Returns:
            The `mean_rank` of each `arm`; 1 is best.

        Raises:
            InputError: The indicator is unknown, or the study is still running.
        """
        known = friedman(self._medians(indicator))[0]
        of_arm = dict(zip(self._measured(indicator), known, strict=True))
        ranks = pa.array([of_arm.get(arm) for arm in self.arms], from_pandas=True)
        return pa.table({"arm": self.arms, "mean_rank": ranks.cast(pa.float64())})

    def friedman_p(self, indicator: str) -> float | None:
        """Test whether the arms differ, by Friedman's test on the medians.

        Args:
            indicator: One of `indicators`.

        Returns:
            The p-value, or None with fewer than three arms or two problems, or if all are tied.

        Raises:
            InputError: The indicator is unknown, or the study is still running.
        """
        return friedman(self._medians(indicator))[1]

    def effects(self, indicator: str) -> pa.Table:
        """Rank the levels of each factor of the grid, with all other factors held equal.

        Args:
            indicator: One of `indicators`.

        Returns:
            The `mean_rank` of each `factor` and `level`; 1 is best. It is over so many `blocks`,
            each a problem and a level of every other factor, and `p` is of Friedman's test.

        Raises:
            InputError: The indicator is unknown, or the study is still running.
        """
        return pa.Table.from_pylist(factors.effects(self, indicator), _EFFECTS)

    def speedups(self) -> pa.Table:
        """Compare the median times of simulated arms that differ in their workers.

        The time is that to the target, or without one that of the whole run.

        Returns:
            For each `problem` and `arm`, its `workers` and `seconds`, and its `speedup` and
            `efficiency` against the arm with the fewest workers in its `series`: the arms with the
            same levels of the other factors. It is empty if the workers do not vary.

        Raises:
            InputError: The study is still running.
        """
        timed = [x for x in (measures.TIME_TO_TARGET, measures.DURATION) if x in self.indicators]
        return pa.Table.from_pylist(factors.speedups(self, timed[0]) if timed else [], _SPEEDUPS)

    def best(self, indicator: str, problem: str | None = None) -> str | None:
        """Find the arm that is significantly better than each other, after Holm's correction.

        On one problem the test is the rank-sum test. Over the whole study, an arm must either be
        the best on every problem, or win the sign test of the problems' medians.

        Args:
            indicator: One of `indicators`.
            problem: One of `problems`; by default all of them.

        Returns:
            The arm, or None if the tests support none.

        Raises:
            InputError: The indicator or the problem is unknown, or the study is still running.
        """
        samples, sign = self._samples(indicator), self._sign(indicator)
        arms = self._measured(indicator)

        def best_on(label: str) -> int | None:
            if not all((label, arm) in samples for arm in arms):
                return None
            return winner([sign * samples[label, arm] for arm in arms], rank_sum)

        if problem is not None:
            _check_known(problem, self.problems, "a problem")
        place = best_on(problem or self.problems[0])
        if problem is None and (place is None or any(best_on(x) != place for x in self.problems)):
            place = winner(list(self._medians(indicator).T), sign_test)
        return None if place is None else arms[place]

    def method(self, indicator: str) -> str:
        """Describe how an indicator was measured.

        Args:
            indicator: One of `indicators`.

        Returns:
            A few sentences for a table's caption.

        Raises:
            InputError: The indicator is unknown.
        """
        self._sign(indicator)
        return captions.method(self._manifest, indicator)

    def front(self, problem: str, arm: str, seed: int) -> pa.Table:
        """Read the last front of one run.

        Args:
            problem: One of `problems`.
            arm: One of `arms`.
            seed: One of `seeds`.

        Returns:
            The front, unthinned, as `Run.front` gives it.

        Raises:
            InputError: The study has no such finished run.
        """
        return from_parquet(self._folder.read(layout.front(self._key(problem, arm, seed), seed)))

    def snapshots(self, problem: str, arm: str, seed: int) -> pa.Table | None:
        """Read the earlier fronts of one run.

        Args:
            problem: One of `problems`.
            arm: One of `arms`.
            seed: One of `seeds`.

        Returns:
            Their objectives, by the evaluations `spent`; None if none were kept.

        Raises:
            InputError: The study has no such finished run.
        """
        name = layout.snapshots(self._key(problem, arm, seed), seed)
        return None if self._folder.size(name) is None else from_parquet(self._folder.read(name))

    def run(self, problem: str, arm: str, seed: int) -> Run:
        """Open one whole run of a study with `keep_runs`.

        Args:
            problem: One of `problems`.
            arm: One of `arms`.
            seed: One of `seeds`.

        Returns:
            The run.

        Raises:
            InputError: The study has no such finished run, or kept only fronts.
        """
        name = layout.run(self._key(problem, arm, seed), seed)
        if arm in self.imported:
            raise InputError(f"{arm!r} is imported, so there are only its fronts.")
        if not self._manifest["keep_runs"]:
            raise InputError(f"{self.location} kept only fronts; set keep_runs = true in a study.")
        if self._folder.local:
            return Run(self._folder.path(name))
        root, mark, query = self._folder.address.partition("?")
        return Run(f"{root}/{name}{mark}{query}")

    def __repr__(self) -> str:
        sizes = f"{len(self.arms)} arms, {len(self.problems)} problems, {len(self.seeds)} seeds"
        return f"<Study {self.location}: {sizes}>"

    def _key(self, problem: str, arm: str, seed: int) -> str:
        _check_known(problem, self.problems, "a problem")
        _check_known(arm, self.arms, "an arm")
        key: str = self._manifest["keys"][problem][arm]
        if self._folder.size(layout.front(key, seed)) is None:
            raise InputError(f"{arm!r} on {problem} has no finished run with seed {seed}.")
        return key

    def _scored(self, name: str) -> pa.Table:
        if self._manifest["status"] == "running":
            raise InputError(
                f"{self.location} is not finished; wait for it, or repeat its command to resume it."
            )
        return from_parquet(self._folder.read(name))

    def _sign(self, indicator: str) -> float:
        _check_known(indicator, self.indicators, "an indicator")
        return -1.0 if indicator in self.maximised else 1.0

    def _samples(self, indicator: str) -> dict[tuple[str, str], Floats]:
        self._sign(indicator)
        return self._column(indicator)

    def _column(self, name: str) -> dict[tuple[str, str], Floats]:
        """The values of a column of the results, by problem and arm."""
        if name not in self._read:
            samples, results = defaultdict(list), self.results()
            names = [x for x in ("problem", "arm", name) if x in results.column_names]
            for row in results.select(names).to_pylist():
                if row.get(name) is not None:
                    samples[row["problem"], row["arm"]].append(row[name])
            self._read[name] = {cell: np.array(values) for cell, values in samples.items()}
        return self._read[name]

    def _measured(self, indicator: str) -> list[str]:
        """The arms that can have this indicator: an imported one has no history and no times."""
        of_runs = indicator in measures.OF_HISTORY or indicator in measures.OF_TIME
        return [arm for arm in self.arms if not (of_runs and arm in self.imported)] or self.arms

    def _medians(self, indicator: str) -> Floats:
        samples, arms = self._samples(indicator), self._measured(indicator)
        medians = [
            [quartiles(samples[problem, arm])[1] for arm in arms]
            for problem in self.problems
            if all((problem, arm) in samples for arm in arms)
        ]
        return np.asarray(self._sign(indicator) * np.reshape(medians, (-1, len(arms))))


def open_study(location: str | os.PathLike[str]) -> Study:
    """Open a stored study.

    Args:
        location: The study's folder or `s3://` URI.

    Returns:
        The study.

    Raises:
        InputError: There is no readable study at `location`.
    """
    return Study(location)


def is_study(location: str | os.PathLike[str]) -> bool:
    folder = Folder(location)
    return folder.size("") is None and folder.size(layout.MANIFEST) is not None


def read_manifest(folder: Folder) -> dict[str, Any]:
    try:
        manifest = dict(json.loads(folder.read(layout.MANIFEST)))
        found = int(manifest["format"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} holds no study, as it has no {layout.MANIFEST}; give a study's folder."
        ) from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}/{layout.MANIFEST} cannot be read ({error}); restore it from a copy."
        ) from None
    if found > layout.FORMAT:
        raise InputError(f"{folder} has format version {found}; upgrade moea-islands to read it.")
    return upgraded_study(manifest)


def _check_known(name: str, known: list[str], kind: str) -> None:
    if name not in known:
        raise InputError(f"{name!r} is not {kind} of this study. {suggestion(str(name), known)}")
