"""Starts the Ray actors that host our objects."""

import pickle
from collections.abc import Callable
from typing import Any

from cluster import attach, shared
from cluster.actor import Actor
from cluster.actor_process import ActorProcess, JoinedEnvironment, LocalEnvironment, Recipe
from cluster.membership import Resources
from cluster.pickling import dumps

MakeEnvironment = Callable[[], LocalEnvironment | JoinedEnvironment]


class Launcher:
    """Starts actors whose processes enter the environment that `environment` returns."""

    def __init__(self, environment: MakeEnvironment) -> None:
        self._environment = environment
        self._actor_class = attach.attached_ray().remote(ActorProcess)

    def recipe(
        self,
        factory: Callable[..., object],
        args: tuple[Any, ...],
        cpus: float,
        variables: dict[str, str],
    ) -> Recipe:
        with shared.sending() as references:
            pickled = dumps((factory, args), "the actor's factory and arguments")
            return Recipe(pickle.dumps(self._environment()), cpus, variables, pickled, references)

    def start(self, recipe: Recipe | None, demand: Resources, threads: int, **where: Any) -> Actor:
        """Ask Ray for an actor. `where` are Ray's options for placing it."""
        custom = dict(demand)
        handle = self._actor_class.options(
            num_cpus=custom.pop("CPU", 0),
            num_gpus=custom.pop("GPU", 0),
            memory=custom.pop("memory", None),
            resources=custom,
            max_concurrency=threads,
            max_restarts=0,
            max_task_retries=0,
            enable_task_events=False,
            **where,
        ).remote(recipe)
        actor = Actor(handle)
        actor._locate()  # asked first, so that no long call holds up the answer
        if recipe is not None:
            handle.build.remote()
        return actor


def note_starts(actors: list[Actor], timeout: float = 0.0) -> None:
    """Set the node of those actors that have started, and mark those that never will."""
    ray = attach.attached_ray()
    done = attach.finished([actor._locate() for actor in actors], timeout)
    for actor in actors:
        if actor._locate() in done:
            try:
                actor._node = ray.get(actor._locate())[0]
            except ray.exceptions.RayError as error:
                actor.kill(attach.cause_of(error))
