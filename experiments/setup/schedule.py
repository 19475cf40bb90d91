"""Which of a training's flows each step learns from."""

from dataclasses import dataclass
from typing import Self

from eddylearn.experiments.config.schema.case_joint import JointFlowSettings, JointSettings
from eddylearn.experiments.config.settings import Settings, flow_settings, without
from eddylearn.forward.errors import InputError

Labels = tuple[str, ...]


@dataclass(frozen=True)
class Schedule:
    flows: dict[str, JointFlowSettings]
    settings: JointSettings

    @classmethod
    def of(cls, case: Settings) -> Self:
        known = JointFlowSettings.settings()
        flows = {
            label: JointFlowSettings(**{key: flow[key] for key in known if key in flow})
            for label, flow in flow_settings(case).items()
        }
        own = without(case, "name") if case["name"] == "joint" else {}
        return cls(flows, JointSettings(**own))

    def __post_init__(self) -> None:
        if not self.training:
            expected = "a flow with the role training or always"
            raise InputError("There is nothing to train on.", expected, "none", "change a role")
        if self.settings.warm_up and not self.with_role("warm_up"):
            remedy = "give a flow that role, or set case.warm_up=0"
            raise InputError("case.warm_up cannot be used.", "a warm_up flow", "none", remedy)

    def with_role(self, *roles: str) -> Labels:
        return tuple(label for label, flow in self.flows.items() if flow.role in roles)

    @property
    def training(self) -> Labels:
        return self.with_role("training", "always")

    @property
    def validation(self) -> Labels:
        return self.with_role("validation")

    @property
    def _n_batches(self) -> int:
        count = len(self.with_role("training"))
        return max(-(-count // (self.settings.batch or count or 1)), 1)

    @property
    def changes_flows(self) -> bool:
        return self.settings.warm_up > 0 or self._n_batches > 1

    def batch(self, step: int) -> Labels:
        """For the step that follows `step` others.

        Flows are dealt out like cards, so each minibatch has its share of a kind that is listed
        together.
        """
        if step < self.settings.warm_up:
            return self.with_role("warm_up", "always")
        turn = (step - self.settings.warm_up) // self.settings.batch_steps % self._n_batches
        dealt = {*self.with_role("training")[turn :: self._n_batches], *self.with_role("always")}
        return tuple(label for label in self.flows if label in dealt)

    def is_whole(self, step: int) -> bool:
        """Whether that step sees every training flow, so that its verdict holds for the run."""
        return self.batch(step) == self.training

    def importance(self, labels: Labels) -> list[float]:
        """Raised so that a minibatch weighs as much against the prior as all the flows would."""
        total = sum(self.flows[label].importance for label in self.with_role("training"))
        flows = [self.flows[label] for label in labels]
        present = sum(flow.importance for flow in flows if flow.role == "training")
        return [
            flow.importance * (total / present if flow.role == "training" else 1.0)
            for flow in flows
        ]
