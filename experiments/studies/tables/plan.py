"""Which runs the tables are made from."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from eddylearn.experiments.config.overrides import quoted
from eddylearn.experiments.outputs.run_folder import Run

SETTINGS = ("defaults", "paper")
TRAINING_SLOPE = 1.0
SEEDS = (100, 101, 102, 103, 104)  # no setting was chosen on these
# On the hill a two-invariant network soon proposes flows that cannot be solved, and such steps are
# slow. So those runs are cut short.
_ARCHITECTURE_STEPS = 10
_PAPER_HILL_STEPS = 20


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
        return [self.command, "-m", *self.overrides, swept, "resume=true", "report=false", place]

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
        return "5x2" if flow == "duct" else "10x10" if setting == "paper" else "default"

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
        overrides += [f"experiment=paper_{flow}"] * (setting == "paper")
        overrides += [f"seed={SEEDS[0]}"] * (key != "seed")
        if self.quick:
            overrides += ["steps=1", "bands=false", *["case.cells=12"] * (flow == "duct")]
            overrides += ["learner.members=8"] * (learner == "ienks")
        return Sweep(self.root, f"{flow}/{setting}/{name}", "train", tuple(overrides), key, values)

    def trainings(self, flow: str, setting: str, learner: str) -> list[Sweep]:
        """All the seeds of one learner. The paper reports one run of each, as its presets do."""
        seeds = SEEDS[:1] if self.quick or setting == "paper" else SEEDS
        sweep = self._train(flow, setting, learner, learner, "seed", seeds)
        slow = (flow, setting, learner) == ("hill", "paper", "ienks") and not self.quick
        return [sweep.limited_to(_PAPER_HILL_STEPS) if slow else sweep]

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

    def prediction(self, source: tuple[str, str] | None, index: int = 0) -> Sweep:
        """Of the model of the seed at `index`, or of the baseline, which has every slope."""
        slopes = self.slopes
        if source is None:
            model = name = "baseline"
            slopes += (TRAINING_SLOPE,)
        else:
            model = quoted(self.training("hill", *source).runs[index].folder)
            name = "-".join(source) + f"-{index}" * (index > 0)
        overrides = ("case=hill", "case.truth=dns", f"model={model}")
        return Sweep(self.root, f"slopes/{name}", "predict", overrides, "case.alpha", slopes)

    def predictions(self, source: tuple[str, str]) -> list[Sweep]:
        """Of every seed of the default model, and of the first seed of the others."""
        count = len(self.training("hill", *source).values) if source == ("defaults", "ienks") else 1
        return [self.prediction(source, index) for index in range(count)]

    def on_slope(self, source: tuple[str, str] | None, slope: float) -> list[Run]:
        """The runs that solved this slope with a model's seeds, or with the baseline."""
        if source and slope == TRAINING_SLOPE:
            return self.training("hill", *source).runs[: len(self.predictions(source))]
        sweeps = self.predictions(source) if source else [self.prediction(None)]
        return [sweep.runs[sweep.values.index(slope)] for sweep in sweeps]

    def duct_truth(self) -> Sweep:
        overrides = ("case=duct", *["case.cells=12"] * self.quick)
        return Sweep(self.root, "truth/duct", "predict", overrides, "model", ("shih",))

    def every_training(self, flow: str) -> list[Sweep]:
        return [
            self.training(flow, setting, learner)
            for setting in self.settings(flow)
            for learner in self.learners(flow, setting)
        ]

    def for_figures(self) -> list[Sweep]:
        """Trainings come before the predictions that need them."""
        predictions = [self.prediction(source) for source in (None, *self.generalising())]
        trainings = [*self.every_training("duct"), *self.every_training("hill")]
        return [*trainings, self.duct_truth(), *predictions]
