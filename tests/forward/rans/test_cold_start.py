from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import NO_WEIGHTS, SMALL_HILL_CELLS, error
from scipy import sparse

from eddylearn.forward.cases.channels import duct_flow, hill_flow
from eddylearn.forward.closure.classical import Linear
from eddylearn.forward.errors import SolverError
from eddylearn.forward.interface import Failure
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.mesh.structured import extrude, graded
from eddylearn.forward.rans import coarsening
from eddylearn.forward.rans import solver as solver_module
from eddylearn.forward.rans.equations.nodes import node_values, pressure_gradient
from eddylearn.forward.rans.equations.residual import volume_flux
from eddylearn.forward.rans.equations.system import discretise
from eddylearn.forward.rans.finite_volume import agglomeration
from eddylearn.forward.rans.finite_volume.agglomeration import agglomerate
from eddylearn.forward.rans.finite_volume.grid import build_grid, patch_nodes
from eddylearn.forward.rans.flow import Condition, Flow, Scheme
from eddylearn.forward.rans.guess import first_guess, refined_guess
from eddylearn.forward.rans.jacobian import COMPACT, EXACT
from eddylearn.forward.rans.pace import Pace
from eddylearn.forward.rans.solver import COLD, Effort, Solver


def plate(columns=24, rows=18):
    """A wall below a free stream whose speed and k grow with the height."""
    x, y = np.meshgrid(2 * graded(columns, 5), graded(rows, 200))
    sides = [("in", "patch"), ("out", "patch"), ("wall", "wall"), ("top", "symmetry")]
    sides += [("front", "empty"), ("back", "empty")]
    mesh = extrude(np.stack([x, y, 0 * x], axis=-1), (0, 0, 0.1), sides)
    height = mesh.face_centres[mesh.patch("in").faces, 1]
    given = {"U": np.outer(1 + height, [1, 0, 0]), "k": np.full(rows, 1e-7), "omega": 3.0}
    zero = Condition("fixed")
    free = Condition("zero_gradient")
    nut = {"nut": Condition("calculated")}
    wall = {"U": zero, "p": free, "k": zero, "omega": Condition("wall_function"), "nut": zero}
    boundaries = {
        "in": {name: Condition("fixed", value) for name, value in given.items()}
        | {"p": free, **nut},
        "out": dict.fromkeys(given, free) | {"p": zero, **nut},
        "wall": wall,
    }
    return Flow(mesh, 1e-6, "kOmegaSST", boundaries, dict.fromkeys(given, Scheme("upwind")))


@pytest.fixture
def small_meshes_coarsen(monkeypatch):
    monkeypatch.setattr(coarsening, "_SMALLEST", 400)
    monkeypatch.setattr(coarsening, "_OUTLINE_FACES", 20)
    monkeypatch.setattr(agglomeration, "_WIDEST", 1.0)


@pytest.fixture(scope="module")
def hill():
    return Solver(hill_flow(hill_mesh(1.0, *SMALL_HILL_CELLS), 1.0, "kOmegaSST"))


@pytest.mark.parametrize(("mesh", "cells"), [(hill_mesh(1.0, 60, 90), 600), (duct_mesh(60), 400)])
def test_joined_cells_are_closed_and_keep_the_volume(mesh, cells, small_meshes_coarsen):
    coarse = agglomerate(mesh, 3).mesh
    assert coarse.n_cells == cells
    assert coarse.volumes.sum() == pytest.approx(mesh.volumes.sum(), rel=1e-12)
    outward = np.zeros((cells, 3))
    np.add.at(outward, coarse.owner, coarse.face_areas)
    np.add.at(outward, coarse.neighbour, -coarse.face_areas[: coarse.n_internal_faces])
    assert np.abs(outward).max() < 1e-12
    for patch in coarse.patches:
        if patch.partner:
            facing = coarse.face_areas[coarse.patch(patch.partner).faces]
            np.testing.assert_allclose(coarse.face_areas[patch.faces], -facing, atol=1e-12)


def test_a_large_mesh_is_joined_without_overflow():
    assert agglomerate(hill_mesh(1.0, 200, 300), 2).mesh.n_cells == 15_000


def test_a_mesh_that_cannot_shrink_has_no_coarse_level():
    assert agglomerate(duct_mesh(6), 3) is None


def test_a_coarse_flow_takes_in_as_much():
    def inflow(flow):
        areas = flow.mesh.face_areas[flow.mesh.patch("in").faces]
        return np.sum(areas * flow.boundaries["in"]["U"].value)

    flow = plate(96, 160)
    coarse = coarsening.coarsened(flow).flow
    assert len(coarse.boundaries["in"]["U"].value) < 80
    assert inflow(coarse) == pytest.approx(inflow(flow), rel=1e-12)


def test_a_flows_own_coarse_level_is_not_handed_down():
    flow = hill_flow(hill_mesh(1.0), 1.0)
    assert flow.coarse and coarsening.coarsened(coarsening.coarsened(flow).flow) is None


def test_the_first_guess_has_the_inflows_turbulence_decaying_beyond_the_wall_layer():
    flow = plate()
    system = discretise(flow)
    guess = system.unpack(first_guess(system))
    outside = flow.mesh.centres[:, 1] > 0.4
    ageing = 1 + 0.09 * 3.0 * flow.mesh.centres[outside, 0] / float(system.speed) / 1.09
    assert ageing.max() > 1.2
    np.testing.assert_allclose(guess["k"][outside], 1e-7 * ageing**-1.09, rtol=0.01)
    np.testing.assert_allclose(guess["omega"][outside], 3.0 / ageing, rtol=0.01)
    assert guess["k"].max() > 1e-3


def test_refining_keeps_the_shape_of_a_wall_layer(small_meshes_coarsen):
    flow = hill_flow(hill_mesh(1.0, 48, 72), 1.0, "kOmegaSST")
    coarse = coarsening.coarsened(flow)
    fine, rough = discretise(flow), discretise(coarse.flow)
    refined = fine.unpack(refined_guess(fine, rough, first_guess(rough), coarse.refine))
    expected = fine.unpack(first_guess(fine))
    np.testing.assert_allclose(refined["omega"], expected["omega"], rtol=1e-9)
    assert error(refined["U"], expected["U"]) < 0.05


def test_a_start_on_a_coarse_level_ends_at_the_same_solution(hill, small_meshes_coarsen):
    direct = hill.newton(Linear(), NO_WEIGHTS, first_guess(hill.system), COLD)
    start = hill._from_coarse(Linear(), NO_WEIGHTS)
    assert hill.distance(start, direct) < 0.5 * hill.distance(first_guess(hill.system), direct)
    assert hill.distance(Solver(hill.flow).solve_cold(Linear(), NO_WEIGHTS), direct) < 1e-5


def test_differences_give_the_jacobian_and_its_lumped_form(hill):
    generator = np.random.default_rng(0)
    state = first_guess(hill.system) + 0.01 * generator.normal(size=hill.system.size)

    def matrix(reach):
        pattern = hill.structure_of(reach).stencil.pattern
        blocks = hill.linearise(Linear(), NO_WEIGHTS, state, reach=reach, precise=False).blocks
        return sparse.bsr_array((blocks, pattern.indices, pattern.indptr)).toarray()

    exact, compact = matrix(EXACT), matrix(COMPACT)
    direction = np.append(generator.normal(size=len(exact)), 0.0)
    ahead, behind = (
        hill.residual(Linear(), NO_WEIGHTS, state + h * direction)[:-1] for h in (1e-7, -1e-7)
    )
    size = np.abs(exact).sum(axis=1)
    assert np.max(np.abs(exact @ direction[:-1] - (ahead - behind) / 2e-7) / size) < 1e-4
    uniform = np.tile(np.eye(5), (len(exact) // 5, 1))
    assert np.max(np.abs((compact - exact) @ uniform) / size[:, None]) < 1e-4
    neighbours = np.kron(hill.structure_of(COMPACT).stencil.pattern.toarray() > 0, np.ones((5, 5)))
    neighbours -= np.kron(np.eye(len(exact) // 5), np.ones((5, 5)))
    assert np.max(np.abs(compact - exact) * neighbours / size[:, None]) < 1e-4


def test_a_cell_that_swings_is_slowed_and_then_let_go(hill):
    pace = Pace(hill, 1e6)
    calm = np.full(hill.system.grid.n_cells, 0.1)
    step = np.zeros(hill.system.size)
    hill.system.table(step)[400, -1] = 0.1
    for sign in (1, -1, 1):
        pace.adapt(sign * step, calm, solved=True)
    assert pace.by_cell[400] < 200 and pace.by_cell[0] >= 1e6
    for _ in range(8):
        pace.adapt(step, calm, solved=True)
    assert pace.by_cell[400] == pace.cfl


def test_a_wild_step_is_taken_again_with_a_short_time_step(hill):
    excess = np.full(hill.system.grid.n_cells, 0.5)
    pace = Pace(hill, 1e5)
    excess[:3] = 5
    assert not pace.retreats(excess) and pace.cfl == 1e5
    excess[:100] = 5
    assert pace.retreats(excess) and pace.cfl <= 300


def test_an_outbreak_in_a_few_cells_is_taken_again_once_with_those_cells_slowed(hill):
    excess = np.full(hill.system.grid.n_cells, 0.5)
    excess[:3] = 50
    pace = Pace(hill, 1e5)
    assert pace.retreats(excess)
    assert pace.by_cell[:3].max() == 10 and pace.by_cell[400] == 300
    assert not pace.retreats(excess)


@pytest.mark.parametrize(("columns", "kept"), [(16, False), (24, True)])
def test_a_coarse_level_keeps_enough_faces_on_a_curved_wall(columns, kept, small_meshes_coarsen):
    flow = replace(hill_flow(hill_mesh(1.0, columns, 60), 1.0), coarse=None)
    assert (coarsening.coarsened(flow) is not None) == kept
    assert coarsening.coarsened(plate(16, 60)) is not None


def test_a_short_time_step_is_not_mistaken_for_convergence(hill):
    start = first_guess(hill.system)
    assert isinstance(hill.newton(Linear(), NO_WEIGHTS, start, Effort(1e-3, 1, 0.01)), Failure)
    solved = hill.newton(Linear(), NO_WEIGHTS, start, COLD)
    rough = hill.newton(Linear(), NO_WEIGHTS, start, COLD._replace(tolerance=1e-3))
    assert hill.distance(rough, solved) < 1e-3


def test_the_guess_measures_to_the_wall_itself_in_skewed_thin_cells():
    x, y = np.meshgrid(np.linspace(0, 1, 11), np.linspace(0, 1e-3, 11))
    sides = [(patch.name, patch.kind) for patch in plate().mesh.patches]
    mesh = extrude(np.stack([x + 20 * y, y, 0 * x], axis=-1), (0, 0, 0.1), sides)
    grid = build_grid(mesh)
    np.testing.assert_allclose(grid.wall_gap, mesh.centres[:, 1], rtol=1e-6)
    assert grid.wall_distance[mesh.n_cells - 1] > 10 * mesh.centres[-1, 1]


def test_an_outlets_flux_answers_a_kink_in_the_pressure_and_not_a_slope():
    flow = replace(plate(), transport="laminar")
    system = discretise(flow)
    x = flow.mesh.centres[:, 0]
    outlet = patch_nodes(flow.mesh)["out"]

    def outflow(pressure):
        state = system.pack({"U": np.outer(np.ones_like(x), [1, 0, 0]), "p": pressure})
        local, on_nodes = node_values(system, jnp.asarray(state))
        flux = volume_flux(system, local, on_nodes, pressure_gradient(system, on_nodes)).faces
        return float(
            flux[-(system.grid.n_nodes - outlet.start) :][: outlet.stop - outlet.start].sum()
        )

    assert outflow(2 - x) == pytest.approx(0.1, rel=1e-9)
    assert outflow(1.0 * np.isclose(x, x.max())) > 0.11


def test_a_failure_says_where_and_what_to_try(monkeypatch):
    for name in ("COLD", "CAUTIOUS"):
        monkeypatch.setattr(solver_module, name, Effort(2.0, 1))
    with pytest.raises(SolverError, match=r"(?s)cell \d+ at \(.*nearest to the patch \w+.*Check"):
        Solver(duct_flow(duct_mesh(12))).solve_cold(Linear(), NO_WEIGHTS)


def with_sides(flow, front, back):
    kinds = {"front": front, "back": back}
    patches = [
        replace(patch, kind=kinds.get(patch.name, patch.kind)) for patch in flow.mesh.patches
    ]
    return replace(flow, mesh=replace(flow.mesh, patches=tuple(patches)))


def test_a_layer_between_symmetry_planes_starts_as_a_plane_flow(monkeypatch):
    monkeypatch.setattr(coarsening, "_SMALLEST_LAYER", 1)
    layer = Solver(with_sides(plate(), "symmetry", "symmetry"))
    plane = Solver(coarsening.coarsened(layer.flow).flow)
    assert (layer.system.axes, plane.system.axes) == ((0, 1, 2), (0, 1))
    start = layer.system.unpack(layer._from_coarse(Linear(), NO_WEIGHTS))
    solved = layer.system.unpack(layer.solve_cold(Linear(), NO_WEIGHTS))
    assert not start["U"][:, 2].any()
    assert error(start["U"], solved["U"]) < 2e-3


def test_only_a_single_layer_with_two_mirrors_is_flattened(monkeypatch):
    monkeypatch.setattr(coarsening, "_SMALLEST_LAYER", 1)
    assert coarsening.coarsened(with_sides(plate(), "symmetry", "wall")) is None
    assert coarsening.coarsened(duct_flow(duct_mesh(6))) is None
