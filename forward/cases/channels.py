"""The duct and the hill as flows: periodic, walled, and driven at a fixed flow rate."""

from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Float
from scipy.interpolate import RegularGridInterpolator

from eddylearn.forward.errors import require_choice
from eddylearn.forward.mesh.hill import hill_mesh
from eddylearn.forward.mesh.polymesh import PolyMesh
from eddylearn.forward.rans.finite_volume.grid import cyclic_pairs
from eddylearn.forward.rans.flow import Coarse, Condition, Flow, Scheme
from eddylearn.forward.rans.transport import TRANSPORT_MODELS

DUCT_VISCOSITY = 0.0002857
HILL_VISCOSITY = 1 / 5600
_COARSE_HILL = (40, 60)


def channel_flow(mesh: PolyMesh, viscosity: float, transport: str, mean_velocity: float) -> Flow:
    """The walls are resolved, unless the model is one that needs wall functions."""
    require_choice("case.transport", transport, TRANSPORT_MODELS)
    model = TRANSPORT_MODELS[transport]
    wall = {
        "U": Condition("fixed"),
        "p": Condition("zero_gradient"),
        **model.wall_conditions(model.resolves_walls),
    }
    return Flow(
        mesh=mesh,
        viscosity=viscosity,
        transport=transport,
        boundaries={patch.name: wall for patch in mesh.patches if patch.kind == "wall"},
        schemes={"U": Scheme("linearUpwind")} | dict.fromkeys(model.names, Scheme("upwind")),
        mean_velocity=(mean_velocity, 0.0, 0.0),
    )


def duct_flow(mesh: PolyMesh, transport: str = "kEpsilon") -> Flow:
    return channel_flow(mesh, DUCT_VISCOSITY, transport, 1.0)


def _hill_coordinates(mesh: PolyMesh) -> Float[np.ndarray, "cells 2"]:
    """x, and the height as a fraction of the channel's, above this mesh's own polygonal wall."""
    faces = mesh.patch("bottomWall").faces
    corners = mesh.face_points[mesh.face_offsets[faces.start] : mesh.face_offsets[faces.stop]]
    wall = np.unique(mesh.points[corners, :2], axis=0)
    x, y = mesh.centres[:, :2].T
    bottom = np.interp(x, *wall.T)
    return np.stack([(y - bottom) / (mesh.points[:, 1].max() - bottom), x], axis=1)


def _refine_hill(
    coarse: PolyMesh, fine: PolyMesh, values: Float[np.ndarray, "coarse columns"]
) -> Float[np.ndarray, "fine columns"]:
    shape = (*_COARSE_HILL[::-1], -1)
    known = _hill_coordinates(coarse).reshape(shape)
    axes = known[:, :, 0].mean(axis=1), known[:, :, 1].mean(axis=0)
    interpolator = RegularGridInterpolator(
        axes, values.reshape(shape), bounds_error=False, fill_value=None
    )
    return interpolator(_hill_coordinates(fine))


def hill_flow(mesh: PolyMesh, alpha: float, transport: str = "LaunderSharmaKE") -> Flow:
    """Bulk velocity 1 over the crest: the volume integral of u is flow rate times length."""
    crest = np.abs(mesh.face_areas[cyclic_pairs(mesh)[0][0].faces, 0]).sum()
    mean = crest * np.ptp(mesh.points[:, 0]) / mesh.volumes.sum()
    flow = channel_flow(mesh, HILL_VISCOSITY, transport, float(mean))
    if mesh.n_cells < 2 * np.prod(_COARSE_HILL):
        return flow
    coarse = hill_mesh(alpha, *_COARSE_HILL)
    refine = partial(_refine_hill, coarse, mesh)
    return replace(flow, coarse=Coarse(hill_flow(coarse, alpha, transport), refine))
