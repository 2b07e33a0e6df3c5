"""Flies the controller against RotorPy's own in RotorPy, and prints the tables of docs/controller.md.

It exits non-zero unless the error is at most half the better baseline's in geometric mean, and never above it.
"""

import argparse
import importlib
import itertools
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from baselines import FeedForwardSE3
from koopman_controller import RotorPyController
from paths import PATHS, flat_outputs
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.multirotor import Multirotor

RATE = 250
BASELINES = ("SE3Control", "SE3Control with feed-forward")
OURS = "the default: all of them"
NO_ESTIMATE = {"force_bandwidth": 0.0, "torque_bandwidth": 0.0}
NO_DRAG = {"drag": [0.0, 0.0, 0.0]}
NO_LAG: dict[str, Any] = {"motor_lag": 0.0}


def ours(**overrides: Any) -> Callable[[dict[str, Any]], Any]:
    return lambda params: RotorPyController(params, **overrides)


def law_alone(params: dict[str, Any], **overrides: Any) -> Any:
    """Not told of the motors' lag, so at SE3Control's own hover poles: the defaults would be too fast for that."""
    se3 = SE3Control(params)
    attitude, position, velocity = se3.kp_att, se3.kp_pos[0], se3.kd_pos[0]
    fastest, *lateral = sorted(
        np.roots([1, se3.kd_att, attitude, attitude * velocity, attitude * position]), key=np.real
    )
    gains = [20.0, -fastest.real, -fastest.real, 7.0]
    return RotorPyController(params, lateral_poles=lateral, gains=gains, vertical_pole=-2.2, **NO_LAG, **overrides)


CONTROLLERS: dict[str, Callable[[dict[str, Any]], Any]] = {
    BASELINES[0]: SE3Control,
    BASELINES[1]: FeedForwardSE3,
    "the law alone, at SE3Control's poles": lambda params: law_alone(params, **NO_ESTIMATE, **NO_DRAG),
    "with lag compensation and default gains": ours(**NO_ESTIMATE, **NO_DRAG),
    "with those and drag feed-forward": ours(**NO_ESTIMATE),
    "with those and the estimator, but no drag": ours(**NO_DRAG),
    OURS: ours(),
}


class Case(NamedTuple):
    vehicle: str
    path: str
    windy: bool


def cases(vehicles: list[str], paths: list[str]) -> list[Case]:
    return [Case(*choice) for choice in itertools.product(vehicles, paths, (False, True))]


VEHICLES = ["hummingbird", "crazyflie", "px4_sihsim_quadx"]
MAIN_PATHS = ["square", "figure eight", "yawing circle"]
SETS = {
    "main": cases(VEHICLES, MAIN_PATHS),
    "flying start": cases(VEHICLES, ["flying start"]),
    "held out": cases(["crazyfliebrushless"], MAIN_PATHS)
    + cases([*VEHICLES, "crazyfliebrushless"], ["zigzag", "knot"]),
}


def vehicle_parameters(name: str) -> dict[str, Any]:
    return dict(importlib.import_module(f"rotorpy.vehicles.{name}_params").quad_params)


def hovering(params: dict[str, Any], position: Any) -> dict[str, Any]:
    speeds = np.full(4, np.sqrt(params["mass"] * 9.81 / 4 / params["k_eta"]))
    still = {key: np.zeros(3) for key in ("v", "w", "wind")}
    return {"x": np.array(position, dtype=float), "q": np.array([0.0, 0.0, 0.0, 1.0]), "rotor_speeds": speeds, **still}


def rms_error(controller_name: str, case: Case, aero: bool = True) -> float:
    return fly(CONTROLLERS[controller_name](vehicle_parameters(case.vehicle)), case, aero=aero)


def fly(controller: Any, case: Case, **options: Any) -> float:
    """The RMS position error. `options` are for RotorPy's vehicle."""
    params, reference = vehicle_parameters(case.vehicle), flat_outputs(case.path)
    state = hovering(params, reference(0.0)["x"])
    vehicle = Multirotor(params, initial_state=state, **options)
    squares = []
    for step in range(round(PATHS[case.path].duration * RATE)):
        t = step / RATE
        flat = reference(t)
        squares.append(np.sum((state["x"] - flat["x"]) ** 2))
        if not squares[-1] < 100:
            return float("inf")
        state["wind"] = case.windy * np.array([3 + np.sin(1.3 * t), 1 + np.sin(2.1 * t + 1), 0.3 * np.sin(1.7 * t)])
        state = vehicle.step(state, controller.update(t, state, flat), 1 / RATE)
    return float(np.sqrt(np.mean(squares)))


def measure(controllers: list[str], chosen: list[Case]) -> dict[str, list[float]]:
    with ProcessPoolExecutor() as pool:
        pending = {name: pool.map(rms_error, itertools.repeat(name), chosen) for name in controllers}
        return {name: list(errors) for name, errors in pending.items()}


def ratios(errors: dict[str, list[float]], name: str) -> list[float]:
    """Each case's error over that of the better baseline in that case."""
    return [own / min(others) for own, *others in zip(errors[name], *(errors[b] for b in BASELINES), strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"any of {', '.join(SETS)}; all by default")
    parser.add_argument("--additions", action="store_true", help="also fly each addition's row, on the main set")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown set: {', '.join(unknown)}")
    passed = True
    for title in arguments.sets or SETS:
        controllers = list(CONTROLLERS) if arguments.additions and title == "main" else [*BASELINES, OURS]
        errors = measure(controllers, SETS[title])
        print(f"\n{title}: RMS position error in mm\n\n| case | {' | '.join(BASELINES)} | default | ratio |")
        print("|---" * 5 + "|")
        for index, (case, ratio) in enumerate(zip(SETS[title], ratios(errors, OURS), strict=True)):
            cells = " | ".join(f"{1e3 * errors[name][index]:.1f}" for name in [*BASELINES, OURS])
            print(f"| {case.vehicle}, {case.path}{', wind' * case.windy} | {cells} | {ratio:.3f} |")
        print("\n| controller | geometric mean, mm | mean ratio | worst ratio |\n" + "|---" * 4 + "|")
        for name in controllers:
            own = ratios(errors, name)
            print(f"| {name} | {1e3 * geometric_mean(errors[name]):.1f} | {geometric_mean(own):.3f} | {max(own):.3f} |")
        passed &= geometric_mean(ratios(errors, OURS)) <= 0.5 and max(ratios(errors, OURS)) <= 1.0
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
