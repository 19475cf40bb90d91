"""The C++ closures and transport models against JAX's, on random inputs. Needs no OpenFOAM."""

import dataclasses
import io
import itertools
import shutil
import subprocess
from pathlib import Path

import jax
import numpy as np
import pytest

from eddylearn import InputError
from eddylearn.forward.closure.base import Features, nonlinear_anisotropy
from eddylearn.forward.closure.bases import strain_and_rotation
from eddylearn.forward.closure.classical import Linear, Shih
from eddylearn.forward.closure.families import FAMILIES
from eddylearn.forward.closure.inputs import EXTRA_INPUTS
from eddylearn.forward.closure.tbnn import TBNN, Architecture
from eddylearn.forward.closure.tensor import Tensor
from eddylearn.forward.closure.well_posed import Layout, WellPosed
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.openfoam.run.build import compile_unit, compiler
from eddylearn.forward.openfoam.write.native.dictionary import closure_text
from eddylearn.forward.openfoam.write.native.library import SOURCE, implemented
from eddylearn.forward.rans.finite_volume.grid import build_grid
from eddylearn.forward.rans.finite_volume.operators import gradient, squared_gradient
from eddylearn.forward.rans.transport import TRANSPORT_MODELS
from eddylearn.forward.rans.transport.base import Local, Production

NINE = list(itertools.product(range(3), repeat=2))
POINTS = 300


def tbnn(**options):
    return TBNN.create(Architecture(**options))


CLOSURES = {
    "linear": Linear(),
    "shih": Shih(),
    "default": tbnn(),
    "one basis": tbnn(bases=1, invariants=1, depth=1, production=True),
    "everything": tbnn(
        bases=10,
        invariants=5,
        depth=3,
        extra_inputs=tuple(EXTRA_INPUTS),
        production=True,
        realisable=True,
        linear_limit=5.5,
        nonlinear_limit=1.5,
    ),
    "paper": tbnn(activation="relu", scaling="minmax", invariants=3, bases=10).adapted(
        np.array([[0.5, -300.0, 2.0], [400.0, -0.1, 2.0]])
    ),
    "well posed": WellPosed(),
    "shielded": WellPosed(Layout(shielded=True, width=3, source_inputs=("damping", "strain"))),
}


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    if shutil.which("g++") is None:
        pytest.skip("needs g++")
    folder = tmp_path_factory.mktemp("driver")
    units = [
        compile_unit(SOURCE / kind / f"{kind}.C", ["-O3"]) for kind in ("closure", "transport")
    ]
    units.append(compile_unit(Path(__file__).with_name("driver.C"), ["-O0"]))
    subprocess.run([compiler(), *units, "-o", folder / "driver"], check=True)

    def evaluate(kind, dictionary, columns):
        (folder / "dictionary").write_text(dictionary)
        np.savetxt(rows := io.StringIO(), np.column_stack(columns))
        command = [folder / "driver", kind, folder / "dictionary"]
        done = subprocess.run(command, input=rows.getvalue(), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return np.loadtxt(io.StringIO(done.stdout))

    return evaluate


def spread(generator, low, high, size):
    return 10 ** generator.uniform(low, high, size)


def test_every_family_and_transport_model_is_covered():
    assert {*FAMILIES} <= {*implemented("closure")} == {c.family for c in CLOSURES.values()}
    assert {*TRANSPORT_MODELS} == {*implemented("transport")}


@pytest.mark.parametrize("closure", CLOSURES.values(), ids=CLOSURES)
def test_closures_agree_with_jax(native, closure):
    generator = np.random.default_rng(0)
    slopes = generator.normal(size=(POINTS, 3, 3)) * spread(generator, -3, 1.3, (POINTS, 1, 1))
    slopes[0] = 0
    features = Features(
        *strain_and_rotation(Tensor.matrix(slopes), 1.0),
        reynolds=spread(generator, -3, 6, POINTS),
        wall_proximity=spread(generator, -3, 1.5, POINTS),
        damping=generator.uniform(0.01, 1.3, POINTS),
    )
    weights = generator.normal(0, 0.7, closure.n_weights)
    g, *factors = closure(weights, features)
    expected = np.column_stack([np.broadcast_to(value, POINTS) for value in (*g, *factors)])
    anisotropy = np.asarray(nonlinear_anisotropy(g, features).stack(NINE, POINTS))

    columns = [tensor.stack(NINE, POINTS) for tensor in features[:2]] + list(features[2:])
    found = native("closure", closure_text(closure, weights, "kOmegaSST"), columns)
    coefficients, stress, inputs = np.split(found, [len(g) + 2, len(g) + 11], axis=1)
    np.testing.assert_allclose(coefficients, expected, rtol=1e-10, atol=1e-15)
    assert (abs(stress - anisotropy) <= 1e-10 * abs(anisotropy).max(axis=1, keepdims=True)).all()
    np.testing.assert_allclose(inputs, closure.inputs(features), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("name", TRANSPORT_MODELS)
def test_transport_models_agree_with_jax(native, name, calibrated):
    generator = np.random.default_rng(1)
    grid = jax.device_put(build_grid(duct_mesh(12)))
    size = grid.n_nodes
    model = TRANSPORT_MODELS[name]()
    chosen = dataclasses.asdict(model) if calibrated else {}
    chosen = {key: value * generator.uniform(0.8, 1.2) for key, value in chosen.items()}
    model = dataclasses.replace(model, **chosen)

    nu = 1e-4
    slopes = generator.normal(size=(size, 3, 3)) * spread(generator, -1, 1.5, (size, 1, 1))
    ranges = {"k": (-4, -1), "epsilon": (-4, -1), "omega": (-0.5, 2), "nuTilda": (-5, -1)}
    variables = jax.device_put([spread(generator, *ranges[key], size) for key in model.names])
    flow = Local(grid, nu, Tensor(), Tensor.matrix(jax.device_put(slopes)), tuple(variables))
    nut = model.eddy_viscosity(flow) * spread(generator, -0.5, 0.5, size)
    rate = nut * (slopes**2).sum(axis=(1, 2)) * generator.uniform(-1, 3, size)
    production = Production(rate, *spread(generator, -0.5, 0.5, (2, size)))

    first, last = variables[0], variables[-1]
    root_slope = gradient(grid, first**0.5)
    columns = [
        *(np.full(size, nu), grid.wall_distance, first, last, slopes.reshape(size, 9)),
        *(nut, *production, gradient(grid, first).inner(gradient(grid, last))),
        *(root_slope.inner(root_slope), squared_gradient(grid, flow.velocity_gradient)),
    ]
    text = closure_text(Linear(tuple(chosen)), np.array(list(chosen.values())), name)
    found = native("transport", text, columns).T

    # Our solver rounds these models' corners, which OpenFOAM and the native model leave sharp.
    tolerance = {"realizableKE": 1e-6, "SpalartAllmaras": 1e-8}.get(name, 1e-10)
    scales = [*model.scales(flow)[:2], model.eddy_viscosity(flow)]
    np.testing.assert_allclose(found[:3], scales, rtol=tolerance)
    equations = found[3:].reshape(-1, 3, size)
    for (diffusivity, gain, loss), terms in zip(
        equations, model.terms(flow, nut, production), strict=True
    ):
        np.testing.assert_allclose(diffusivity, terms.diffusivity, rtol=tolerance)
        assert (abs(gain - loss - terms.source) <= tolerance * (gain + loss)).all()
        assert gain.min() >= 0 and loss.min() >= 0


@pytest.mark.parametrize(
    ("closure", "weights", "transport", "message"),
    [
        (Linear(('C1; #calc "1"',)), [1.0], "kEpsilon", "calibrated coefficient"),
        (Linear(("C1",)), [1.0], "kOmegaSST", "calibrated coefficient of kOmegaSST"),
        (Linear(("C1",)), [np.nan], "kEpsilon", "finite"),
        (Linear(), [], "kEpsilon; #include x", "no native form"),
    ],
)
def test_only_numbers_and_known_words_reach_the_dictionary(closure, weights, transport, message):
    with pytest.raises(InputError, match=message):
        closure_text(closure, np.array(weights), transport)
