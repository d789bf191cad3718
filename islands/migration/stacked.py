"""Migration for a stack of islands: migrants are chosen and admitted once for all of them.

A policy that has no form for stacks, such as a user's, is called for each island in turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from islands.exchange import Arrivals, Message
from islands.migration.elites import elites
from islands.migration.selection import Elite
from moea.arrays import Ints, Mask
from moea.core.stack import Stack
from moea.ranking.front import repeats
from moea.search import Search
from moea.search.stack import accept_all

if TYPE_CHECKING:
    from islands.migration.migrator import Migrator


def send_all(
    migrators: Sequence[Migrator], epoch: int, searches: Sequence[Search]
) -> list[Message]:
    """Each island's message of an epoch."""
    pairs = list(zip(migrators, searches, strict=True))
    routes = [migrator.route(epoch, search) for migrator, search in pairs]
    stack = Stack.of([search.offered for search in searches])
    left_out = stack.failed | repeats(stack.X, offsets=stack.offsets)
    candidates = stack[~left_out] if left_out.any() else stack
    ends = candidates.offsets.tolist()
    counts = [
        min(migrator.count(search), stop - start) if route.targets else 0
        for (migrator, search), route, start, stop in zip(
            pairs, routes, ends, ends[1:], strict=False
        )
    ]
    is_elite = [type(migrator.policies.select) is Elite for migrator in migrators]
    wanted = np.array(counts) * is_elite
    streams = [migrator.selection_stream(epoch) for migrator in migrators]
    chosen = elites(candidates, wanted, streams)
    chosen = chosen[np.lexsort((candidates.id[chosen], candidates.island[chosen]))]
    own = [] if all(is_elite) else candidates.parts()
    batches, sizes, taken = [], [], 0
    for place, ((migrator, search), route) in enumerate(zip(pairs, routes, strict=True)):
        if is_elite[place] or not counts[place]:
            some = [chosen[taken : (taken := taken + counts[place])]] * len(route.targets)
        else:
            some = migrator.select(own[place], counts[place], route.targets, epoch, search)
            some = [rows + ends[place] for rows in some]
        batches += some
        sizes.append([len(rows) for rows in some])
    migrants = candidates[np.concatenate([chosen[:0], *batches])].parts()
    return [
        migrator.message(epoch, search, routes[place], migrants[place], sizes[place])
        for place, (migrator, search) in enumerate(pairs)
    ]


def receive_all(
    migrators: Sequence[Migrator],
    epoch: int,
    messages: Sequence[Sequence[Message]],
    searches: Sequence[Search],
) -> tuple[Arrivals, Mask] | None:
    """Apply each island's messages. Returns the arrivals, as a stack, and those accepted."""
    for migrator, own, search in zip(migrators, messages, searches, strict=True):
        migrator.read_payloads(own, search)
    if (arrivals := Arrivals.of_stack(messages, [x.island for x in migrators])) is None:
        return None
    migrants = arrivals.migrants
    assert isinstance(migrants, Stack)
    residents = Stack.of([search.population for search in searches])
    fresh = _new_to(residents, migrants)
    newcomers = migrants if fresh.all() else migrants[fresh]
    if not all(migrator.always_competes for migrator in migrators):
        parts = zip(migrators, newcomers.parts(), searches, strict=True)
        competes = [not (len(rows) and x.replace(rows, epoch, search)) for x, rows, search in parts]
        newcomers = newcomers[np.array(competes)[newcomers.island]]
    accept_all(searches, newcomers)
    ids = [search.population.id for search in searches]
    accepted = fresh & _held(ids, migrants)
    if migrators[0].feedback:
        ends = migrants.offsets.tolist()
        for migrator, rows, start, stop in zip(
            migrators, migrants.parts(), ends, ends[1:], strict=False
        ):
            if migrator.feedback and stop > start:
                own_arrivals = Arrivals(
                    rows, arrivals.source[start:stop], arrivals.epoch[start:stop]
                )
                migrator.feedback.note_arrivals(own_arrivals, accepted[start:stop])
    return arrivals, accepted


def _new_to(residents: Stack, migrants: Stack) -> Mask:
    """Marks the migrants that their island has neither among its residents nor twice."""
    pool = residents + migrants
    places = np.arange(len(migrants)) + residents.offsets[1:][migrants.island]
    new: Mask = ~repeats(pool.X, offsets=pool.offsets)[places]
    return new


def _held(ids: list[Ints], migrants: Stack) -> Mask:
    """Marks the migrants whose id is among their own island's `ids`."""
    count = len(ids)
    own = np.sort(np.concatenate(ids) * count + np.arange(count).repeat([len(x) for x in ids]))
    asked = migrants.id * count + migrants.island
    held: Mask = own.take(own.searchsorted(asked), mode="clip") == asked
    return held
