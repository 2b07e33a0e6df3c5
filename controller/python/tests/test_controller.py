"""The package, alone and inside RotorPy."""

import numpy as np
import pytest
from koopman_controller import DesignError, RotorPyController, StepError
from paths import flat_outputs
from rotorpy.environments import Environment
from rotorpy.trajectories.hover_traj import HoverTraj
from rotorpy.vehicles.multirotor import Multirotor
from rotorpy.wind.default_winds import ConstantWind
from study import BASELINES, OURS, VEHICLES, Case, hovering, rms_error, vehicle_parameters


def test_it_drops_into_rotorpys_own_loop_and_flies_twice():
    params = vehicle_parameters("crazyflie")
    vehicle = Multirotor(params, initial_state=hovering(params, [0.5, -0.5, 0.3]))
    environment = Environment(vehicle, RotorPyController(params), HoverTraj(), ConstantWind(2, 0, 0), sim_rate=100)
    first, second = (environment.run(t_final=4, terminate=False, plot=False)["state"]["x"] for _ in range(2))
    assert np.linalg.norm(first[-1]) < 0.005
    assert np.array_equal(first, second)


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_it_halves_the_better_baselines_error(vehicle):
    case = Case(vehicle, "yawing circle", True)
    assert rms_error(OURS, case) < 0.5 * min(rms_error(name, case) for name in BASELINES)


def test_the_feed_forward_baseline_is_a_good_one():
    assert rms_error(BASELINES[1], Case("hummingbird", "yawing circle", False), aero=False) < 0.002


def test_bad_data_raises_and_changes_nothing():
    params, flat = vehicle_parameters("hummingbird"), flat_outputs("square")(1.0)
    state, troubled, calm = hovering(params, [0, 0, 1]), RotorPyController(params), RotorPyController(params)
    for t in (0.0, 0.004, 0.008):
        for spoilt in ({"v": np.full(3, np.nan)}, {"q": np.zeros(4)}):
            with pytest.raises(StepError):
                troubled.update(t, {**state, **spoilt}, flat)
        speeds = [controller.update(t, state, flat)["cmd_motor_speeds"] for controller in (troubled, calm)]
        assert np.array_equal(*speeds)


def test_a_bad_design_says_why():
    params = vehicle_parameters("hummingbird")
    with pytest.raises(DesignError, match="pole at 0.5"):
        RotorPyController(params, lateral_poles=[0.5, -3 + 1j, -3 - 1j])
    with pytest.raises(DesignError, match="`mass` must be less"):
        RotorPyController({**params, "mass": 50.0})
