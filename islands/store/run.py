"""Reads a run, finished or not. It executes nothing: all that it opens is JSON and Parquet."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from islands.store import layout
from islands.store.commit import Commit
from islands.store.folder import Folder
from islands.store.history import HistoryTable, at_last_commit, naming_damage, read_table
from islands.store.lock import has_writer
from islands.store.manifest import Manifest, read_manifest
from islands.store.notebook import displayable
from moea.core.limits import whole_number
from moea.decision.display import html_facts
from moea.errors import InputError, argument, setting

if TYPE_CHECKING:
    from islands.store.solutions import Categories, TypedColumns
    from moea.arrays import Floats
    from moea.decision.choice import ByObjective
    from moea.decision.limits import Limits
    from moea.decision.preferences import Preferences
    from moea.decision.solutions import Solution, Solutions

Numbers = int | Sequence[int] | None


class Run:
    """A stored run, finished or not. Its tables are Arrow's, as of the last checkpoint.

    Args:
        location: The run's folder or `s3://` URI.
        problem: The run's problem. It is needed only to get back categories that are Python
            objects, such as functions, as a run stores just their names.

    Attributes:
        location: That folder or URI, without any credentials.

    Raises:
        InputError: There is no readable run at `location`.
    """

    def __init__(self, location: str | os.PathLike[str], *, problem: Any = None) -> None:
        self._folder = Folder(location)
        self.location = str(self._folder)
        read_manifest(self._folder)
        self._categories: Categories = {}
        if problem is not None:
            from islands.store.solutions import categories_of
            from moea.problems import as_problem

            self._categories = categories_of(as_problem(problem).space)

    @property
    def summary(self) -> Manifest:
        """`run.json` as a dict, read afresh. A run whose writer has died counts as interrupted."""
        manifest = read_manifest(self._folder)
        if manifest["status"] == "running" and not has_writer(self._folder):
            manifest = read_manifest(self._folder)  # It may have ended between the two looks.
            if manifest["status"] == "running":
                manifest["status"] = "interrupted"
        return manifest

    @property
    def status(self) -> str:
        """`running`, `finished`, `interrupted` or `failed`."""
        return str(self.summary["status"])

    @property
    def objectives(self) -> list[str]:
        """The names of the objectives' columns."""
        return [objective["name"] for objective in self.summary["problem"]["objectives"]]

    @property
    def variables(self) -> list[str]:
        """The names of the variables' columns."""
        return [variable["name"] for variable in self.summary["problem"]["variables"]]

    @property
    def extras(self) -> list[str]:
        """The names of the columns that hold the function's extra outputs."""
        return at_last_commit(self._folder, lambda _, commit: list(commit.extras))

    def front(self, best: int | None = None, *, extremes: bool = False) -> pa.Table:
        """Read the front: the `archive`, or a short list of it if `record.front_size` is set.

        Args:
            best: Give this many: the compromise, and then those that represent the front best.
                More than the front has are taken from the `archive`.
            extremes: Make `best` the best solution in each objective, and then the farthest apart.

        Returns:
            A row for each solution. If nothing is feasible, the least infeasible, with `cv` above
            0.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        from islands.store.front import best_rows

        table = self._answer(whole=False)
        if best is None:
            return table
        if whole_number("best", best, 1) > len(table):
            table = self.archive()
        return best_rows(table, read_manifest(self._folder), best, extremes, self._lead())

    def archive(self) -> pa.Table:
        """Read all the non-dominated feasible solutions that the islands hold.

        Returns:
            The rows of `front`, and those that `record.front_size` left out of it.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        return self._answer(whole=True)

    def results(self) -> pa.Table:
        """Read the results that a new run or an `Optimizer` can go on from.

        Returns:
            The `archive` and every recorded evaluation, or else the last populations. Each solution
            is there once, and none from before a change of the problem.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        from islands.store.kept import present_rows
        from islands.store.tables import rows_of

        manifest, parts = self.summary, [self.archive()]
        if (record := manifest["spec"]["record"])["evaluations"]:
            parts += self.batches(layout.EVALUATIONS)
        elif record["every"] or manifest["status"] == "finished":
            parts += self.batches(layout.POPULATIONS, -1)
        table = pa.concat_tables(parts, promote_options="permissive")
        first = np.unique(table["id"].to_numpy(), return_index=True)[1]
        return displayable(rows_of(table, np.intersect1d(first, present_rows(table, manifest))))

    def solutions(self, best: int | None = None) -> "Solutions":
        """Read the front as dicts of the user's own types, which go back into the function.

        Args:
            best: Give this many, as `front` does.

        Returns:
            The rows of `front`, as a list that prints as a table.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        from moea.decision.solutions import Solutions

        columns = self._typed(self.front(best))
        return Solutions(columns, columns.roles)

    def choose(
        self, weights: "ByObjective" = None, limits: "Limits" = None, aim: "ByObjective" = None
    ) -> "Solution":
        """Choose one solution: by default the compromise, which is evenly good in all objectives.

        Each objective is measured from its best value, as a share of its range on the front.
        Limits and an aim also draw on the `archive`, and on the recorded history. A steered run
        uses its own weights, limits or aim for each that is not given here; `{}` drops one.

        Args:
            weights: How much each objective matters, by name. The others have 1.
            limits: For any column, `(least, most)` with None for an open end, a value, or a set
                of values. Or a list of texts such as `"life>=20"`.
            aim: Values of objectives to aim for, by name, in place of the best ones.

        Returns:
            The solution, as a dict of the user's own types.

        Raises:
            InputError: An argument is invalid, nothing is saved or feasible, or nothing meets the
                limits. The message then names them and the nearest miss.
        """
        preferences = self._preferences(weights, limits, aim)
        return self._typed(self._chosen(self.front(), *preferences)).solution(0)

    def populations(
        self,
        generation: Numbers = None,
        island: Numbers = None,
        columns: Sequence[str] | None = None,
    ) -> pa.Table:
        """Read the recorded generations.

        Args:
            generation: A generation or a list of them; -1 is each island's last. By default all.
            island: An island or a list of them. By default all.
            columns: The columns to read. By default all.

        Returns:
            A row for each solution, by island and generation.

        Raises:
            InputError: Nothing is saved yet, or there is no such generation, island or column.
        """
        return self._joined(list(self.batches(layout.POPULATIONS, generation, island, columns)))

    def evaluations(
        self,
        generation: Numbers = None,
        island: Numbers = None,
        columns: Sequence[str] | None = None,
    ) -> pa.Table:
        """Read every evaluated point.

        Args:
            generation: A generation or a list of them; -1 is each island's last. By default all.
            island: An island or a list of them. By default all.
            columns: The columns to read. By default all.

        Returns:
            A row for each evaluation, by island and generation.

        Raises:
            InputError: `record.evaluations` was off, nothing is saved yet, or there is no such
                generation, island or column.
        """
        if not self.summary["spec"]["record"]["evaluations"]:
            raise InputError(
                f"{self.location} kept only survivors; run with "
                f"{setting('record.evaluations', True)}."
            )
        return self._joined(list(self.batches(layout.EVALUATIONS, generation, island, columns)))

    def migrations(self) -> pa.Table:
        """Read the log of migration.

        Returns:
            A row for each migrant's arrival, by generation and target, then in the order applied.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        return self._whole(layout.MIGRATIONS, "generation", "target", "sent", "source", "id")

    def metrics(self) -> pa.Table:
        """Read the counts, times and indicators.

        Returns:
            A row for each island and generation.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        return self._whole(layout.METRICS, "island", "generation")

    def failures(self) -> pa.Table:
        """Read the failed evaluations.

        Returns:
            A row for each, with its variables and its cause.

        Raises:
            InputError: The run has no checkpoint yet.
        """
        return self._whole(layout.FAILURES, "id")

    def timings(self) -> pa.Table:
        """Read which worker evaluated each point, and when. Simulated runs have simulated times.

        Returns:
            A row for each evaluation, by id: its `worker`, the run's seconds at which it `started`
            and `ended`, its `island`, and the place at which that island was `told` the result.

        Raises:
            InputError: The run keeps no timings, or has no checkpoint yet.
        """
        if self.summary["evaluations"] and not HistoryTable(self._folder, layout.TIMINGS):
            raise InputError(
                f"{self.location} kept no timings. A run keeps them with {argument('parallel')} "
                "or a window, or when it records the evaluations of your own function."
            )
        return self._whole(layout.TIMINGS, "id")

    def deliveries(self) -> pa.Table | None:
        """Read the log of which messages each island of an async run applied.

        Returns:
            A row for each applied message, or None if there were none.
        """
        order = ("target", "epoch", "sent_epoch", "source")
        return (
            self._whole(layout.DELIVERIES, *order)
            if HistoryTable(self._folder, layout.DELIVERIES)
            else None
        )

    def batches(
        self,
        table: str = layout.POPULATIONS,
        generation: Numbers = None,
        island: Numbers = None,
        columns: Sequence[str] | None = None,
    ) -> Iterator[pa.Table]:
        """Read solutions a file at a time, for a history larger than memory.

        Args:
            table: `populations` or `evaluations`.
            generation: A generation or a list of them; -1 is each island's last. By default all.
            island: An island or a list of them. By default all.
            columns: The columns to read. By default all.

        Yields:
            Tables of one island each, by island and generation.

        Raises:
            InputError: There is no such generation, island or column.
        """
        history, found = HistoryTable(self._folder, table), False
        for rows in history.solutions(self._islands(island), _listed(generation), columns):
            found = True
            yield rows
        if history and not found:
            manifest = self.summary
            raise InputError(
                f"{self.location} has no generation {generation}: it has reached "
                f"{manifest['generations']}, with record.every = "
                f"{manifest['spec']['record']['every']}."
            )

    def damage(self) -> dict[str, str]:
        """Check the run's files against its last commit.

        Returns:
            `missing` or `damaged` by the name of each such file; empty if the run is whole.
        """
        from islands.store.damage import find_damage

        return find_damage(self._folder)

    def __repr__(self) -> str:
        run = self.summary
        front = "" if run["front_size"] is None else f", front of {run['front_size']:,}"
        return (
            f"<Run {self.location}: {run['status']}; {run['problem']['name']}, "
            f"{len(run['problem']['objectives'])} objectives; {run['islands']} x "
            f"{'/'.join(dict.fromkeys(run['algorithms']))}; {run['generations']:,} generations, "
            f"{run['evaluations']:,} evaluations{front}; seed {run['seed']}>"
        )

    def _repr_html_(self) -> str:
        from islands.store.summary import facts_of

        facts = html_facts(facts_of(self))
        try:
            return f"{facts}<p>The compromise, and others:</p>{self.solutions(5)._repr_html_()}"
        except (InputError, FileNotFoundError):
            return facts

    def _answer(self, *, whole: bool) -> pa.Table:
        from islands.store import damage, front, solutions

        def read(manifest: Manifest, commit: Commit) -> pa.Table:
            last = None
            # An earlier release wrote no archive, but its checkpoint holds one.
            unwritten = whole and manifest.get("archive_size") is None and commit.front_pieces
            if manifest["status"] == "finished" and not unwritten:
                name = damage.archive_file(manifest) if whole else layout.FRONT
                return read_table(self._folder, name)
            if commit.number and not commit.counts:  # The checkpoint is lost.
                if not manifest["spec"]["record"]["every"]:
                    with naming_damage(self._folder, layout.checkpoint(commit.number)):
                        raise FileNotFoundError
                last = self.populations(generation=-1).replace_schema_metadata()
            if (found := front.stored_answer(self._folder, manifest, commit, last)) is None:
                raise self._nothing_yet()
            return found.archive if whole else found.front

        table = at_last_commit(self._folder, read)
        return displayable(table, solutions.ordered_columns(table, read_manifest(self._folder)))

    def _preferences(
        self, weights: "ByObjective" = None, limits: "Limits" = None, aim: "ByObjective" = None
    ) -> "Preferences":
        """These, with the run's own for each that is None."""
        from islands.store.steering import preferences_of
        from moea.decision.preferences import Preferences

        return Preferences(weights, limits, aim).over(preferences_of(read_manifest(self._folder)))

    def _outline(self) -> "Floats | None":
        """For a steered run, the minimised objectives that have the whole front's ranges."""
        from islands.store.front import minimised
        from moea.ranking.outline import outline_of

        if not any(self._preferences()):
            return None
        return outline_of(minimised(self.archive(), read_manifest(self._folder)))

    def _lead(self) -> int | None:
        """For a steered run, the id of its front's best solution."""
        ids = self._answer(whole=False)["id"] if any(self._preferences()) else []
        return int(ids[0].as_py()) if len(ids) else None

    def _chosen(
        self, front: pa.Table, weights: "ByObjective", limits: "Limits", aim: "ByObjective"
    ) -> pa.Table:
        """The choice as a table of one row."""
        from islands.store.choice import chosen_of
        from islands.store.kept import KeptRows
        from islands.store.solutions import TypedColumns
        from moea.decision.choice import Preference

        manifest = read_manifest(self._folder)
        typed = partial(TypedColumns, manifest=manifest, known=self._categories, warn=False)
        columns = typed(front)
        preference = Preference(columns, columns.roles.signs, weights, limits, aim, self._outline())
        if (row := preference.settled()) is not None:
            return front.slice(row, 1)
        archive = self.archive()
        kept = at_last_commit(self._folder, partial(KeptRows, self._folder, first=archive))
        return chosen_of(preference, archive, kept, typed)

    def _typed(self, table: pa.Table) -> "TypedColumns":
        from islands.store.solutions import TypedColumns

        return TypedColumns(table, read_manifest(self._folder), self._categories)

    def _islands(self, island: Numbers) -> Sequence[int]:
        known = range(read_manifest(self._folder)["islands"])
        wanted = _listed(island)
        if wanted is not None and not set(wanted) <= set(known):
            raise InputError(f"island is {island}, but {self.location} has 0 to {known[-1]}.")
        return known if wanted is None else wanted

    def _whole(self, table: str, *order: str) -> pa.Table:
        parts = list(HistoryTable(self._folder, table).parts())
        return self._joined(parts).sort_by([(name, "ascending") for name in order])

    def _joined(self, parts: list[pa.Table]) -> pa.Table:
        if not parts:
            raise self._nothing_yet()
        return displayable(pa.concat_tables(parts))

    def _nothing_yet(self) -> InputError:
        return InputError(
            f"{self.location} has not saved this yet; try again after its next checkpoint, or "
            "resume it if it has stopped."
        )


def _listed(numbers: Numbers) -> list[int] | None:
    return None if numbers is None else [int(number) for number in np.atleast_1d(numbers)]
