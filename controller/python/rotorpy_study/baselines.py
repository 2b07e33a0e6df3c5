"""RotorPy's geometric controller, and the same with feed-forward from flatness."""

from typing import Any

import numpy as np
from paths import Array
from rotorpy.controllers.quadrotor_control import SE3Control
from scipy.spatial.transform import Rotation

GRAVITY = np.array([0.0, 0.0, 9.81])


def flat_attitude(flat: dict[str, Any], ahead: float) -> Any:
    """The attitude that flies the reference `ahead` seconds on, with `SE3Control`'s own heading convention."""
    up = flat["x_ddot"] + GRAVITY + flat["x_dddot"] * ahead + flat["x_ddddot"] * ahead**2 / 2
    up = up / np.linalg.norm(up)
    yaw = flat["yaw"] + flat["yaw_dot"] * ahead + flat["yaw_ddot"] * ahead**2 / 2
    left = np.cross(up, [np.cos(yaw), np.sin(yaw), 0.0])
    left = left / np.linalg.norm(left)
    return Rotation.from_matrix(np.column_stack([np.cross(left, up), left, up]))


def flat_rates(flat: dict[str, Any], step: float = 1e-3) -> tuple[Array, Array]:
    """The reference's angular velocity and acceleration, in the world frame."""
    before, now, after = (flat_attitude(flat, ahead) for ahead in (-step, 0.0, step))
    early, late = (now * before.inv()).as_rotvec() / step, (after * now.inv()).as_rotvec() / step
    return (early + late) / 2, (late - early) / step


class FeedForwardSE3:
    """`SE3Control` at its own gains, given the angular velocity and acceleration that it leaves out."""

    def __init__(self, quad_params: dict[str, Any]) -> None:
        self.inner = SE3Control(quad_params)

    def update(self, t: float, state: dict[str, Any], flat: dict[str, Any]) -> dict[str, Any]:
        inner, to_body = self.inner, Rotation.from_quat(state["q"]).inv()
        plain = inner.update(t, state, {**flat, "yaw_dot": 0.0})
        rate, acceleration = (to_body.apply(vector) for vector in flat_rates(flat))
        extra = inner.inertia @ (inner.kd_att * rate + acceleration - np.cross(state["w"], rate))
        thrusts = inner.TM_to_f @ np.append(plain["cmd_thrust"], plain["cmd_moment"] + extra)
        return {"cmd_motor_speeds": np.sign(thrusts) * np.sqrt(np.abs(thrusts) / inner.k_eta)}
