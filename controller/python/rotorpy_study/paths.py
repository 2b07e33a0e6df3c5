"""Reference paths, as RotorPy's flat outputs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

Array = NDArray[np.float64]
# From 0 to 1, with four derivatives zero at both ends.
EASE = Polynomial([0, 0, 0, 0, 0, 126, -420, 540, -315, 70])


@dataclass(frozen=True)
class Path:
    duration: float
    point: Callable[[float], list[float]]  # x, y, z and yaw


def angle(t: float, period: float, ramp: float = 2.0) -> float:
    """A phase whose rate eases up from zero."""
    return float(2 * np.pi / period * (ramp * EASE.integ()(min(t / ramp, 1.0)) + max(t - ramp, 0.0)))


def legs(corners: list[list[float]], seconds: float) -> Path:
    def point(t: float) -> list[float]:
        leg = min(int(t / seconds), len(corners) - 2)
        start, end = np.array(corners[leg]), np.array(corners[leg + 1])
        return list(start + (end - start) * EASE(min(t / seconds - leg, 1.0)))

    return Path(seconds * (len(corners) - 1), point)


PATHS = {
    "square": legs([[0, 0, 1, 0], [2, 0, 1, 0], [2, 2, 1, 0], [0, 2, 1, 0], [0, 0, 1, 0]], 2.5),
    "figure eight": Path(11.0, lambda t: [2 * np.sin(angle(t, 5)), np.sin(2 * angle(t, 5)), 1, 0]),
    "yawing circle": Path(9.0, lambda t: [np.sin(angle(t, 4)), 1 - np.cos(angle(t, 4)), 1, angle(t, 4)]),
    "zigzag": legs([[0, 0, 1, 0], [2, 1, 2, 1], [0, 2, 1, -1], [2, 3, 2.5, 0], [0, 0, 1, 2]], 2.2),
    "knot": Path(9.0, lambda t: [np.sin(2 * angle(t, 8)), np.sin(3 * angle(t, 8)), 1 + np.sin(angle(t, 3)) / 2, 0]),
    # The vehicle starts at rest, and this reference does not.
    "flying start": Path(8.0, lambda t: [1.5 * np.sin(1.2 * t), 1.5 - 1.5 * np.cos(1.2 * t), 1, 0]),
}


@cache
def flat_outputs(name: str) -> Callable[[float], dict[str, Any]]:
    """The derivatives come from a close spline, so each path is written only once."""
    path = PATHS[name]
    times = np.linspace(0, path.duration, round(path.duration * 20) + 1)
    spline = make_interp_spline(times, [path.point(t) for t in times], k=7)

    def at(t: float) -> dict[str, Any]:
        rows = [spline(min(t, path.duration), order) for order in range(5)]
        position = zip(("x", "x_dot", "x_ddot", "x_dddot", "x_ddddot"), (row[:3] for row in rows), strict=True)
        return {**dict(position), "yaw": rows[0][3], "yaw_dot": rows[1][3], "yaw_ddot": rows[2][3]}

    return at
