"""The controller behind the interface of RotorPy's `SE3Control`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._native import Command, Controller, DesignError, StepError
from ._rotorpy_loops import GRAVITY, Loops

_MODES = ("cmd_motor_speeds", "cmd_motor_thrusts", "cmd_ctbm", "cmd_ctbr", "cmd_ctatt", "cmd_vel", "cmd_acc")
# In these the vehicle holds a heading of zero by itself.
_HEADLESS_MODES = ("cmd_vel", "cmd_acc")
# RotorPy's own default, in Hz, for the one step before the real rate shows.
_FIRST_RATE = 100.0
_PATH_KEYS = ("x", "x_dot", "x_ddot", "x_dddot", "x_ddddot")
_YAW_KEYS = ("yaw", "yaw_dot", "yaw_ddot")


def _vehicle(params: Mapping[str, Any]) -> dict[str, Any]:
    """`Controller`'s keywords, from one of RotorPy's vehicle dictionaries."""
    xy, xz, yz = (params.get(key, 0.0) for key in ("Ixy", "Ixz", "Iyz"))
    places = zip(params["rotor_pos"].values(), params["rotor_directions"], strict=True)
    rotors = [(float(place[0]), float(place[1]), bool(direction > 0)) for place, direction in places]
    # RotorPy's rotor drag grows with the sum of the speeds; take it in hover.
    hover_load = params["mass"] * GRAVITY * len(rotors) / params["k_eta"] if params["k_eta"] > 0 else 0.0
    speed_sum = math.sqrt(max(hover_load, 0.0))
    quadratic = (params.get("c_Dx", 0.0) + params.get("c_Dy", 0.0)) / 2
    return {
        "mass": params["mass"],
        "inertia": [[params["Ixx"], xy, xz], [xy, params["Iyy"], yz], [xz, yz, params["Izz"]]],
        "rotors": rotors,
        "thrust_coefficient": params["k_eta"],
        "torque_coefficient": params["k_m"],
        "min_speed": params.get("rotor_speed_min", 0.0),
        "max_speed": params["rotor_speed_max"],
        "motor_lag": params.get("tau_m", 0.0),
        "drag": [params.get("k_d", 0.0) * speed_sum, params.get("k_z", 0.0) * speed_sum, quadratic],
    }


class RotorPyController:
    """Takes the place of `SE3Control(quad_params)`, whatever the vehicle's `control_abstraction`.

    Naming that mode is optional. It lets the controller allow for what the mode cannot give, or refuse it.

    The loop rate is read from the times of the first two calls, unless `loop_rate` gives it.
    A state with `rotor_speeds` is RotorPy's true state, and is not filtered unless `noise` is given.
    Any other keyword of `Controller` overrides what `quad_params` or the defaults say.
    A time earlier than the last one starts a new flight.
    """

    def __init__(
        self, quad_params: Mapping[str, Any], *, control_abstraction: str | None = None, **overrides: Any
    ) -> None:
        if control_abstraction not in (None, *_MODES):
            raise DesignError(f"control_abstraction must be one of {', '.join(_MODES)}, not {control_abstraction!r}")
        self._mode = control_abstraction
        self._settings = {**_vehicle(quad_params), "loop_rate": _FIRST_RATE, **overrides}
        self._reads_rate = "loop_rate" not in overrides
        self._loops = Loops(quad_params, _vehicle(quad_params)["inertia"])
        self._controller = self._start(self._settings["loop_rate"])
        self._time = math.inf
        self._steps = 0
        self._output: dict[str, Any] = {}

    def _start(self, loop_rate: float, exact: bool = False) -> Controller:
        inner_loop = self._loops.inner_loop(self._mode == "cmd_ctatt", loop_rate)
        return Controller(
            **{
                "inner_loop": inner_loop,
                "noise": [0.0] * 4 if exact else None,
                **self._settings,
                "loop_rate": loop_rate,
            }
        )

    def _check_mode(self, loop_rate: float) -> None:
        if self._mode in _HEADLESS_MODES and not self._loops.holds_heading(loop_rate):
            raise DesignError(
                f"{self._mode} leaves the heading to the vehicle's attitude loop, which is unstable at "
                f"{loop_rate:.0f} Hz; lower kp_att and kd_att, raise the rate, or use cmd_ctatt"
            )

    def update(self, t: float, state: Mapping[str, Any], flat_output: Mapping[str, Any]) -> dict[str, Any]:
        """RotorPy's control dictionary. Bad data raises `StepError`, and changes nothing."""
        if not math.isfinite(t):
            raise StepError("the time is not finite")
        if t == self._time:
            return dict(self._output)
        steps = self._steps if t > self._time else 0
        dt = t - self._time if steps else 1 / self._settings["loop_rate"]
        if steps == 1:
            self._check_mode(1 / dt)
        controller = self._controller
        if steps == 0 or (steps == 1 and self._reads_rate):
            loop_rate = min(max(1 / dt, 20.0), 1e5) if steps else self._settings["loop_rate"]
            controller = self._start(loop_rate, exact="rotor_speeds" in state)
            controller.reset(state.get("rotor_speeds"))
        x, y, z, w = state["q"]
        command = controller.step(
            position=state["x"],
            velocity=state["v"],
            quaternion_wxyz=[w, x, y, z],
            angular_velocity=state["w"],
            path=[flat_output.get(key, (0.0, 0.0, 0.0)) for key in _PATH_KEYS],
            yaw=[float(flat_output.get(key, 0.0)) for key in _YAW_KEYS if self._mode not in _HEADLESS_MODES],
            dt=dt,
        )
        self._controller, self._time, self._steps = controller, t, steps + 1
        self._output = self._describe(command, state)
        return dict(self._output)

    def _describe(self, command: Command, state: Mapping[str, Any]) -> dict[str, Any]:
        moment = np.array(command.torque)
        output = {
            "cmd_motor_speeds": np.array(command.speeds),
            "cmd_motor_thrusts": np.array(command.thrusts),
            "cmd_thrust": command.thrust,
            "cmd_moment": moment,
            "cmd_w": np.array(command.targets.body_rates),
            **self._loops.inputs(state, command.thrust, moment),
        }
        if self._mode == "cmd_ctatt":
            output["cmd_q"] = np.roll(command.targets.quaternion_wxyz, -1)
        return output
