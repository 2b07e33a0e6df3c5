"""A multirotor controller on a reduced Koopman model.

Units are SI. The world frame has z up, and the body frame is forward, left, up.
"""

from ._native import Command, Controller, DesignError, StepError
from ._rotorpy import RotorPyController

__all__ = ["Command", "Controller", "DesignError", "RotorPyController", "StepError"]
