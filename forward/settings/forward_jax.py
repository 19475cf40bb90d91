"""The settings of `forward=jax`."""

from dataclasses import dataclass

from eddylearn.forward.support.options import Options, option, setting


@option("forward", "jax")
@dataclass(frozen=True)
class JaxSettings(Options):
    """Our own Newton solver."""

    stragglers: int = setting(4, "members of a batch that may have a Newton solve of their own")
    slack: float = setting(
        0.02,
        "a member's estimated error may be this share of its distance from the ensemble's mean, "
        "up to 50 times case.tolerance",
        at_most=0.5,
    )
