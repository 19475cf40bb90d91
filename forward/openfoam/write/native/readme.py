"""The README of an export: what the model is, what it has seen, and how it is used."""

from collections.abc import Iterable, Sequence

from eddylearn.forward.closure.storage import Model
from eddylearn.forward.openfoam.write.native.dictionary import FILE
from eddylearn.forward.openfoam.write.native.library import LIBRARY_ENTRY, MODEL


def _block(lines: Iterable[str]) -> str:
    """Indented, with each line kept to one line, so that a user's text cannot become markup."""
    return "\n".join("    " + " ".join(line.split()) for line in lines)


def _ranges(model: Model) -> str:
    names = model.closure.input_names
    if not names:
        return "The closure has no inputs whose range was recorded."
    rows = [
        f"| `input_{name}` | {low:.4g} | {high:.4g} |"
        for name, (low, high) in zip(names, model.seen_range.T, strict=True)
    ]
    return "\n".join(["| field | lowest | highest |", "| --- | --- | --- |", *rows])


def readme_text(model: Model, transport: str, flows: Sequence[str]) -> str:
    closure = model.closure
    constants = closure.constants(model.weights)
    learned = [f"{name} = {float(value):.6g}" for name, value in constants.items()]
    training = [
        *(flows or ["no flows are recorded"]),
        *([f"truth: {model.truth}"] if model.truth else []),
        *([f"transport: {', '.join(model.transport)}"] if model.transport else []),
    ]
    return f"""# A learned RAS model for OpenFOAM

`{MODEL}` is {transport} with a `{closure.family}` closure, for incompressible solvers.
It was written by eddylearn, and needs only OpenFOAM. `{MODEL}/` is the library's source,
which is the same for every closure. `{FILE}` holds the {closure.n_weights} weights.

## Use

Build the library, unless `{MODEL}/lib{MODEL}.so` is there already:

    cd {MODEL} && wmake libso

If this folder is a case, it selects the model: run its solver. For another case that is set up
for {transport}, copy `{MODEL}/` and `{FILE}` into it, and set

    libs ({LIBRARY_ENTRY});  // system/controlDict
    RAS {{ RASModel {MODEL}; turbulence on; }}      // constant/turbulenceProperties
    wallDist {{ method meshWave; }}                    // system/fvSchemes

The case's `{transport}Coeffs` still apply. The source was compiled and tested with openfoam.com's
v1912 only. Its variant for the Foundation's OpenFOAM 11 has never been compiled.

## Equations

With the time scale t = k / epsilon, (grad U)_ij = dU_j/dx_i, and D the stock eddy viscosity
over 0.09 k t:

    tau = 2/3 k I + 2 k b
    S = t (grad U + grad U^T) / 2,  W = t (grad U - grad U^T) / 2
    theta1 = tr(S S),  theta2 = tr(W W),  T1 = S,  T2 = S W - W S

{_block([*closure.equations(), *learned])}

`closure/pope.H` has the other tensors and invariants, and `closure/inputs.H` the inputs. The
transport equations, in `transport/`, take the production -tau : grad U from the whole stress.
The factor on production acts on their first variable, and that on destruction on their last.

## Training

{_block(training)}

## Range of the inputs

{_ranges(model)}

Do not trust the model where an input is outside its range. `writeCoefficients yes;` in
`{FILE}` writes the inputs as fields, with `g1`, `g2`, ..., `productionFactor`,
`destructionFactor` and `nonlinearStress`.
"""
