from dataclasses import replace

import numpy as np
import pytest

from eddylearn import InputError
from eddylearn.forward.cases.channels import duct_flow, hill_flow
from eddylearn.forward.cases.coarse import coarse_flow
from eddylearn.forward.mesh.attached import plate_mesh
from eddylearn.forward.mesh.duct import duct_mesh
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.mesh.polymesh import Patch
from eddylearn.forward.rans.flow import Condition, Flow


def renumbered(mesh):
    order = np.random.default_rng(0).permutation(len(mesh.points))
    return replace(mesh, points=mesh.points[order], face_points=order.argsort()[mesh.face_points])


@pytest.mark.parametrize(
    "flow", [hill_flow(renumbered(hill_mesh(1.0, 48, 30)), 1.0), duct_flow(duct_mesh(11))]
)
def test_a_coarse_flow_has_the_same_shape_patches_and_flow_rate(flow):
    coarse, restricted = coarse_flow(flow, 2)
    mesh = coarse.mesh
    assert mesh.n_cells in (24 * 15, 5 * 5) and (mesh.volumes > 0).all()
    np.testing.assert_allclose(restricted(flow.mesh.centres), mesh.centres, atol=0.03)
    rates = [each.mean_velocity[0] * each.mesh.volumes.sum() for each in (flow, coarse)]
    assert rates[0] == pytest.approx(rates[1])
    for name in flow.boundaries:
        areas = [m.face_areas[m.patch(name).faces].sum(axis=0) for m in (flow.mesh, mesh)]
        np.testing.assert_allclose(*areas, atol=1e-12)


def test_an_inlet_profile_is_averaged_onto_the_faces_that_hold_it():
    def profile(mesh):
        return np.outer(mesh.face_centres[mesh.patch("inlet").faces, 1], [1.0, 0.0, 0.0])

    mesh = renumbered(plate_mesh(8, 12, 0.01))
    flow = Flow(mesh, 1.0, "laminar", {"inlet": {"U": Condition("fixed", profile(mesh))}}, {})
    coarse = coarse_flow(flow, 3)[0]
    np.testing.assert_allclose(coarse.boundaries["inlet"]["U"].value, profile(coarse.mesh))


def test_two_patches_along_one_edge_are_refused():
    mesh = plate_mesh(8, 8, 0.01)
    wall = mesh.patch("wall")
    halves = Patch("slip", "symmetry", wall.start, 4), Patch("wall", "wall", wall.start + 4, 4)
    mesh = replace(mesh, patches=(*mesh.patches[:2], *halves, *mesh.patches[3:]))
    with pytest.raises(InputError, match="slip and wall along one edge"):
        coarse_flow(Flow(mesh, 1.0, "laminar", {}, {}), 2)
