from collections.abc import Sequence
from typing import TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Vector: TypeAlias = Sequence[float] | NDArray[np.float64]
_Matrix: TypeAlias = Sequence[_Vector] | NDArray[np.float64]

class DesignError(ValueError): ...
class StepError(ValueError): ...

@final
class Command:
    @property
    def speeds(self) -> list[float]: ...
    @property
    def thrusts(self) -> list[float]: ...
    @property
    def thrust(self) -> float: ...
    @property
    def torque(self) -> list[float]: ...
    @property
    def saturated(self) -> bool: ...
    @property
    def demand_limited(self) -> bool: ...
    @property
    def margin(self) -> float: ...
    @property
    def drift_ratio(self) -> float: ...

@final
class Controller:
    def __new__(
        cls,
        *,
        mass: float,
        inertia: _Matrix,
        rotors: Sequence[tuple[float, float, bool]],  # forward, left, clockwise from above
        thrust_coefficient: float,
        torque_coefficient: float,
        max_speed: float,
        loop_rate: float,
        min_speed: float = 0.0,
        motor_lag: float = 0.0,
        drag: _Vector = ...,  # planar, axial, quadratic
        gravity: float = 9.81,
        feedback_delay: float = 0.0,
        lateral_poles: Sequence[complex] | None = None,
        vertical_pole: float | None = None,
        gains: _Vector | None = None,
        force_bandwidth: float | None = None,
        torque_bandwidth: float | None = None,
        motor_response: float | None = None,
        max_tilt: float | None = None,
    ) -> Controller: ...
    def step(
        self,
        *,
        position: _Vector,
        velocity: _Vector,
        quaternion_wxyz: _Vector,
        angular_velocity: _Vector,
        path: _Matrix,
        dt: float,
        yaw: _Vector = ...,
    ) -> Command: ...
    def reset(self, speeds: _Vector | None = None) -> None: ...
    def disturbance(self) -> tuple[list[float], list[float]]: ...
