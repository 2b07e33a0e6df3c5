from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Vector: TypeAlias = Sequence[float] | NDArray[np.float64]
_Matrix: TypeAlias = Sequence[_Vector] | NDArray[np.float64]
_Hold: TypeAlias = Literal["position", "velocity", "acceleration"]

class DesignError(ValueError): ...
class StepError(ValueError): ...

@final
class InnerLoop:
    def __new__(
        cls,
        *,
        rate_lag: _Vector,
        loop_rate: float,
        attitude_lag: _Vector | None = None,
        acceleration_limit: _Vector | None = None,  # rad/s²; ArduCopter's by default
    ) -> InnerLoop: ...

@final
class Margins:
    @property
    def stable(self) -> bool: ...
    @property
    def gain_down(self) -> float: ...
    @property
    def gain_up(self) -> float: ...
    @property
    def phase(self) -> float: ...
    @property
    def delay(self) -> float: ...
    @property
    def fix_delay(self) -> float: ...
    @property
    def heading(self) -> float: ...

@final
class Diagnostics:
    @property
    def back_offs(self) -> int: ...
    @property
    def oscillation_frequency(self) -> float: ...
    @property
    def position_gain_scale(self) -> float: ...
    @property
    def attitude_gain_scale(self) -> float: ...
    @property
    def heading_error(self) -> float: ...
    @property
    def jump_remaining(self) -> list[float]: ...

@final
class Targets:
    @property
    def thrust(self) -> float: ...
    @property
    def thrust_share(self) -> float: ...
    @property
    def body_rates(self) -> list[float]: ...
    @property
    def quaternion_wxyz(self) -> list[float]: ...
    def to_mavlink(self, *, thrust_curve: float = 0.0) -> dict[str, Any]: ...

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
    @property
    def targets(self) -> Targets: ...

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
        noise: _Vector | None = None,  # position, velocity, attitude, angular velocity
        inner_loop: InnerLoop | None = None,
        tuning: Literal["default", "outdoor"] = "default",
        fix_rate: float = 0.0,
        fix_delay: float = 0.0,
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
        hold: Sequence[_Hold] | None = None,
        hold_yaw: bool = True,
        specific_force: _Vector | None = None,
        rotor_speeds: _Vector | None = None,
        reset_counter: int | None = None,
    ) -> Command: ...
    def reset(self, speeds: _Vector | None = None) -> None: ...
    def disturbance(self) -> tuple[list[float], list[float]]: ...
    def margins(self) -> Margins: ...
    def diagnostics(self) -> Diagnostics: ...
    @property
    def on_ground(self) -> bool: ...
    def set_contact(self, contact: Literal["detect", "ground", "air"]) -> None: ...

def rotor_layout(name: str, arm: float) -> list[tuple[float, float, bool]]: ...
def state_from_ned_frd(
    *, position: _Vector, velocity: _Vector, quaternion_wxyz: _Vector, angular_velocity: _Vector
) -> dict[str, Any]: ...
def setpoint_from_px4(
    *,
    position: _Vector = ...,
    velocity: _Vector = ...,
    acceleration: _Vector = ...,
    yaw: float = ...,
    yaw_rate: float = ...,
) -> dict[str, Any]: ...
