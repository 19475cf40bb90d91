"""Which runs the tables are made from."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from eddylearn.experiments.config.overrides import quoted
from eddylearn.experiments.outputs.run_folder import Run

SETTINGS = ("defaults", "paper")
TRAINING_SLOPE = 1.0
# On the hill a two-invariant network soon proposes flows that cannot be solved, and such a step
# takes minutes. So only the first seed with the paper's settings has the paper's 50 steps.
_REPEAT_STEPS = 15
_ARCHITECTURE_STEPS = 10


@dataclass(frozen=True)
class Sweep:
    """One Hydra multirun over the `values` of `key`. Job i is in the folder `name/i`."""

    root: Path
    name: str
    command: str
    overrides: tuple[str, ...]
    key: str
    values: tuple[object, ...]

    @property
    def folder(self) -> Path:
        return self.root / self.name

    def arguments(self) -> list[str]:
        swept = f"{self.key}={','.join(map(str, self.values))}"
        place = f"hydra.sweep.dir={quoted(self.folder)}"
        return [self.command, "-m", *self.overrides, swept, "resume=true", place]

    def jobs(self) -> list[tuple[Run, list[str]]]:
        """Each run with its overrides."""
        return [
            (run, [*self.overrides, f"{self.key}={value}"])
            for run, value in zip(self.runs, self.values, strict=True)
        ]

    def limited_to(self, steps: int) -> Self:
        return replace(self, overrides=(*self.overrides, f"steps={steps}"))

    @property
    def runs(self) -> list[Run]:
        return [Run(self.folder / str(index)) for index in range(len(self.values))]


@dataclass(frozen=True)
class Plan:
    """`quick` keeps every table and shrinks it to a few short runs, whose figures mean nothing."""

    root: Path
    quick: bool = False
    chosen: tuple[str, ...] = SETTINGS

    @property
    def slopes(self) -> tuple[float, ...]:
        return (0.8,) if self.quick else (0.5, 0.8, 1.2, 1.5)

    def settings(self, flow: str) -> tuple[str, ...]:
        return self.chosen[:1] if self.quick and flow == "hill" else self.chosen

    def learners(self, flow: str, setting: str) -> tuple[str, ...]:
        if self.quick:
            return ("ienks", "direct") if (flow, setting) == ("duct", "defaults") else ("ienks",)
        in_paper = ("ienks", "eki", "ensemble_gradient", "adjoint", "direct")
        return in_paper if setting == "paper" else (*in_paper, "gauss_newton")

    def usual_network(self, flow: str, setting: str) -> str:
        return "5x2" if flow == "duct" else "10x10" if setting == "paper" else "rich"

    def networks(self, flow: str, setting: str) -> tuple[str, ...]:
        """Those besides the one that this setting uses anyway."""
        usual = self.usual_network(flow, setting)
        if self.quick:
            return ("10x2",) if (flow, setting) == ("duct", "defaults") else ()
        return tuple(network for network in ("5x2", "10x2", "10x10") if network != usual)

    def _train(
        self, flow: str, setting: str, learner: str, name: str, key: str, values: tuple
    ) -> Sweep:
        overrides = [f"case={flow}", f"learner={learner}"]
        overrides += [f"experiment=paper_{flow}"] * (setting == "paper") + ["case.truth=dns"] * (
            flow == "hill"
        )
        if self.quick:
            overrides += ["steps=1", "bands=false", *["case.cells=12"] * (flow == "duct")]
            overrides += ["learner.members=8"] * (learner == "ienks")
        return Sweep(self.root, f"{flow}/{setting}/{name}", "train", tuple(overrides), key, values)

    def trainings(self, flow: str, setting: str, learner: str) -> list[Sweep]:
        """All the seeds of one learner."""
        seeds = (0,) if self.quick or (flow == "hill" and learner != "ienks") else (0, 1, 2)
        sweep = self._train(flow, setting, learner, learner, "seed", seeds)
        if (flow, setting) != ("hill", "paper") or len(seeds) == 1:
            return [sweep]
        repeats = replace(sweep, name=f"{sweep.name}-repeats", values=seeds[1:])
        return [replace(sweep, values=seeds[:1]), repeats.limited_to(_REPEAT_STEPS)]

    def training(self, flow: str, setting: str, learner: str) -> Sweep:
        """The sweep that starts with the first seed."""
        return self.trainings(flow, setting, learner)[0]

    def architectures(self, flow: str, setting: str) -> Sweep:
        networks = self.networks(flow, setting)
        sweep = self._train(flow, setting, "ienks", "networks", "network", networks)
        return sweep.limited_to(_ARCHITECTURE_STEPS) if flow == "hill" else sweep

    def sparse(self, setting: str) -> Sweep:
        return self._train("duct", setting, "ienks", "sparse", "case.observed", ("antidiagonal",))

    def generalising(self) -> list[tuple[str, str]]:
        """The setting and learner of each model that is taken to other slopes."""
        return [
            (setting, learner)
            for setting in self.settings("hill")
            for learner in ("direct", "ienks", "gauss_newton")
            if learner in self.learners("hill", setting)
        ]

    def prediction(self, source: tuple[str, str] | None) -> Sweep:
        """Of the first seed's model, or of the baseline."""
        model = quoted(self.training("hill", *source).runs[0].folder) if source else "baseline"
        name = "slopes/" + ("-".join(source) if source else "baseline")
        overrides = ("case=hill", "case.truth=dns", f"model={model}")
        return Sweep(self.root, name, "predict", overrides, "case.alpha", self.slopes)
