"""Solve flows, or a flow's members, on Dask workers, which keep models of their own."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

import numpy as np
from distributed import Client, Future, KilledWorker, SpecCluster, Worker, WorkerPlugin, get_worker

from eddylearn.forward.errors import InputError, SolverError
from eddylearn.forward.interface import Evaluation, Failure, Members, Prediction, Status
from eddylearn.forward.models.flow_model import Anchor, FlowModel

_KILLED = Failure(Status.CRASHED, "every worker that tried it died or ran out of walltime")
_POLL_SECONDS = 1.0


class WatchfulClient(Client):
    """Dask waits for a worker for ever; this waits for `patience` seconds."""

    def __init__(self, cluster: str | SpecCluster, patience: float) -> None:
        self._patience = patience
        self._alone_since: float | None = None
        self._verdict: InputError | None = None
        super().__init__(cluster, timeout=min(patience, 30), set_as_default=False)

    def give_up(self, reason: InputError) -> None:
        """No more workers will come."""
        self._verdict = reason

    def has_workers(self) -> bool:
        """Raises InputError if waiting on is of no use."""
        if self.nthreads():
            self._alone_since = None
            return True
        if self._verdict:
            raise self._verdict
        self._alone_since = since = self._alone_since or time.monotonic()
        if time.monotonic() - since > self._patience:
            raise InputError(
                "The cluster does not answer.",
                "a scheduler with a worker",
                f"no worker for {self._patience:g} s",
                "check the workers' logs and the queue, or raise executor.wait; "
                "resume=true goes on from the last step",
            )
        return False


class _Replica(WorkerPlugin):
    """The scheduler gives a plugin to every worker, also to one that replaces a lost one."""

    def __init__(self, recipe: Callable[[], FlowModel]) -> None:
        self.recipe = recipe

    def setup(self, worker: Worker) -> None:
        self.model: FlowModel | None = None
        self.lock = threading.Lock()

    def teardown(self, worker: Worker) -> None:
        if self.model is not None:
            self.model.close()


@contextmanager
def _replica(name: str) -> Iterator[FlowModel]:
    replica = get_worker().plugins[name]
    assert isinstance(replica, _Replica)
    with replica.lock:
        if replica.model is None:
            replica.model = replica.recipe()
        yield replica.model


def _predict(name: str, anchor: Anchor, weights: Members) -> list[Prediction | Failure]:
    with _replica(name) as model:
        return model.predict_members(anchor, weights)


def _call(
    name: str, anchors: list[Anchor], method: str, arguments: tuple[Any, ...]
) -> tuple[Any, list[Anchor]]:
    with _replica(name) as model:
        model.anchors = anchors
        try:
            return getattr(model, method)(*arguments), model.anchors
        finally:
            model.release()  # the next task here may be any other flow's


class _Registered:
    def __init__(self, model: FlowModel, client: Client) -> None:
        self._client = client
        self._name = f"eddylearn-{uuid4().hex}"
        client.register_plugin(_Replica(model.recipe()), name=self._name)

    def _result(self, task: Future) -> Any:
        while isinstance(self._client, WatchfulClient) and not task.done():
            with suppress(TimeoutError):  # one that the task itself raised comes again below
                return task.result(_POLL_SECONDS)
            self._client.has_workers()
        return task.result()

    def close(self) -> None:
        self._client.unregister_worker_plugin(self._name)


class RemoteFlow(_Registered):
    """Gives a flow's whole work to whichever worker is free. Its solutions travel with it."""

    def __init__(self, model: FlowModel, client: Client) -> None:
        super().__init__(model, client)
        self._size = model.observable.size

    def __call__(
        self, anchors: list[Anchor], method: str, arguments: tuple[Any, ...]
    ) -> tuple[Any, list[Anchor]]:
        try:
            task = self._client.submit(_call, self._name, anchors, method, arguments, pure=False)
            return self._result(task)
        except KilledWorker as error:
            if method == "evaluate":
                return Evaluation.collect([_KILLED] * len(arguments[0]), self._size), anchors
            if method == "settle":
                return _KILLED, anchors
            raise SolverError(f"A flow could not be differentiated: {_KILLED.reason}.") from error


class RemoteMembers(_Registered):
    """Takes the place of a model's own `predict_members`. The caller still solves the mean."""

    def __call__(self, anchor: Anchor, weights: Members) -> list[Prediction | Failure]:
        # One share a worker, since each share costs a factorisation.
        shares = np.array_split(weights, min(max(len(self._client.nthreads()), 1), len(weights)))
        futures = [
            self._client.submit(_predict, self._name, anchor, share, pure=False) for share in shares
        ]
        results: list[Prediction | Failure] = []
        for share, future in zip(shares, futures, strict=True):
            try:
                results += self._result(future)
            except KilledWorker:
                results += [_KILLED] * len(share)
        return results
