"""A multirotor controller on a reduced Koopman model.

Units are SI. The world frame has z up, and the body frame is forward, left, up.
"""

from ._native import (
    Command,
    Controller,
    DesignError,
    Diagnostics,
    InnerLoop,
    Margins,
    StepError,
    Targets,
    rotor_layout,
    setpoint_from_px4,
    state_from_ned_frd,
)
from ._rotorpy import RotorPyController

__all__ = [
    "Command",
    "Controller",
    "DesignError",
    "Diagnostics",
    "InnerLoop",
    "Margins",
    "RotorPyController",
    "StepError",
    "Targets",
    "rotor_layout",
    "setpoint_from_px4",
    "state_from_ned_frd",
]
