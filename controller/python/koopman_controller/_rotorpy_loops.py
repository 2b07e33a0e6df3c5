"""RotorPy's inner loops, run backwards: the input that makes each give a wanted thrust and moment."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import InnerLoop

Array = NDArray[np.float64]

GRAVITY = 9.81
# RotorPy's own defaults.
_GAINS = {"k_w": 1.0, "k_v": 10.0, "kp_att": 3000.0, "kd_att": 360.0}
# Its attitude error is the sine of the angle, which flattens out beyond this.
_LARGEST_ERROR = math.sin(1.0)


def _product(first: Array, second: Array) -> Array:
    """Of quaternions in RotorPy's order, with w last."""
    (x, y, z, w), (a, b, c, d) = first, second
    return np.array(
        [
            w * a + x * d + y * c - z * b,
            w * b - x * c + y * d + z * a,
            w * c + x * b - y * a + z * d,
            w * d - x * a - y * b - z * c,
        ]
    )


def _turned(attitude: Array, error: Array) -> Array:
    """The attitude from which RotorPy finds this error. Yaw is given up first."""
    tilt = math.hypot(error[0], error[1])
    room = math.sqrt(max(_LARGEST_ERROR**2 - tilt**2, 0.0))
    x, y = error[:2] * (_LARGEST_ERROR / max(tilt, _LARGEST_ERROR))
    z = min(max(error[2], -room), room)
    turn = np.array([x, y, z, 1 + math.sqrt(1 - x * x - y * y - z * z)])
    result = _product(attitude, turn)
    return result / math.hypot(*result)


def _up(attitude: Array) -> Array:
    x, y, z, w = attitude
    return np.array([2 * (x * z + w * y), 2 * (y * z - w * x), w * w + z * z - x * x - y * y])


class Loops:
    def __init__(self, params: Mapping[str, Any], inertia: Any) -> None:
        # A loop that is not flown may have any gain.
        gains = {key: max(float(np.mean(params.get(key, usual))), 1e-6) for key, usual in _GAINS.items()}
        self._k_w, self._k_v, self._kp, self._kd = gains.values()
        self._mass, self._motor_lag = float(params["mass"]), float(params.get("tau_m", 0.0))
        self._inertia = np.array(inertia, dtype=float)

    def inner_loop(self, follows_attitude: bool, loop_rate: float) -> InnerLoop:
        """RotorPy runs it once in each step, and does not slew its targets."""

        def lags(lag: float) -> list[float]:
            return [min(max(lag, 1e-4), 10.0)] * 3

        return InnerLoop(
            rate_lag=lags(1 / self._kd if follows_attitude else 1 / self._k_w),
            attitude_lag=lags(self._kd / self._kp) if follows_attitude else None,
            loop_rate=loop_rate,
            acceleration_limit=[math.inf] * 3,
        )

    def holds_heading(self, loop_rate: float) -> bool:
        """Whether the attitude loop is stable by itself, with the motors' lag and half a step of delay."""
        lags = np.polymul([self._motor_lag, 1.0], [0.5 / loop_rate, 1.0])
        poles = np.roots(np.polyadd(np.polymul(lags, [1.0, 0.0, 0.0]), [self._kd, self._kp]))
        return bool(poles.real.max() < 0)

    def inputs(self, state: Mapping[str, Any], thrust: float, moment: Array) -> dict[str, Array]:
        """For `cmd_ctatt`, `cmd_acc` and `cmd_vel`, which share one attitude loop."""
        attitude, rate = np.asarray(state["q"], dtype=float), np.asarray(state["w"], dtype=float)
        attitude = attitude / math.hypot(*attitude)
        turning = np.linalg.solve(self._inertia, moment - np.cross(rate, self._inertia @ rate))
        error = (turning + self._kd * rate) / self._kp

        # The last two take a direction alone, and give the part of the force that lies along the body's axis.
        direction = _up(_turned(attitude, error * [1, 1, 0]))
        acceleration = direction * (max(thrust / self._mass, 1e-3) / (direction @ _up(attitude)))
        return {
            "cmd_q": _turned(attitude, error),
            "cmd_acc": acceleration,
            "cmd_v": np.add(state["v"], (acceleration - [0.0, 0.0, GRAVITY]) / self._k_v),
        }
