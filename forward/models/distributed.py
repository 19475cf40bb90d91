"""Solve a flow's members on Dask workers, each of which keeps a model of its own."""

import threading
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import numpy as np
from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from eddylearn.forward.interface import Failure, Status
from eddylearn.forward.models.flow_model import Anchor, FlowModel


class _Replica(WorkerPlugin):
    """The scheduler gives a plugin to every worker, also to one that replaces a lost one."""

    def __init__(self, recipe: Callable[[], FlowModel]) -> None:
        self.recipe = recipe

    def setup(self, worker: Any) -> None:
        self.model: FlowModel | None = None
        self.lock = threading.Lock()

    def teardown(self, worker: Any) -> None:
        if self.model is not None:
            self.model.close()


def _predict(name: str, anchor: Anchor, weights: np.ndarray) -> list[np.ndarray | Failure]:
    replica: Any = get_worker().plugins[name]
    with replica.lock:
        if replica.model is None:
            replica.model = replica.recipe()
        return replica.model.predict_members(anchor, weights)


class RemoteMembers:
    """Takes the place of a model's own `predict_members`. The caller still solves the mean."""

    def __init__(self, model: FlowModel, client: Client) -> None:
        self._client, self._name = client, f"eddylearn-{uuid4().hex}"
        client.register_plugin(_Replica(model.recipe()), name=self._name)

    def close(self) -> None:
        self._client.unregister_worker_plugin(self._name)

    def __call__(self, anchor: Anchor, weights: np.ndarray) -> list[np.ndarray | Failure]:
        # One share a worker, since each share costs a factorisation.
        shares = np.array_split(weights, min(max(len(self._client.nthreads()), 1), len(weights)))
        futures = [
            self._client.submit(_predict, self._name, anchor, share, pure=False) for share in shares
        ]
        results: list[np.ndarray | Failure] = []
        for share, future in zip(shares, futures, strict=True):
            try:
                results += future.result()
            except KilledWorker:
                results += [Failure(Status.CRASHED, "every worker that tried it died")] * len(share)
        return results
