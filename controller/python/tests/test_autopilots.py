"""Flying through an inner loop: RotorPy's modes and PX4's conventions; and margins."""

import math

import numpy as np
import pytest
from koopman_controller import (
    Controller,
    DesignError,
    InnerLoop,
    RotorPyController,
    StepError,
    rotor_layout,
    setpoint_from_px4,
)
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.multirotor import Multirotor
from study import Case, fly, hovering, vehicle_parameters

HOVER = {"position": [0, 0, 1], "velocity": [0, 0, 0], "quaternion_wxyz": [1, 0, 0, 0], "angular_velocity": [0, 0, 0]}


def hummingbird(**overrides):
    vehicle = {"mass": 0.5, "inertia": np.diag([3.65e-3, 3.68e-3, 7.03e-3]), "rotors": rotor_layout("x", 0.17)}
    rotors = {"thrust_coefficient": 5.57e-6, "torque_coefficient": 1.36e-7, "max_speed": 1500, "motor_lag": 0.005}
    return Controller(**{**vehicle, **rotors, "loop_rate": 100, **overrides})


@pytest.mark.parametrize("mode", ["cmd_ctbr", "cmd_ctatt", "cmd_acc", "cmd_vel"])
def test_each_mode_halves_se3controls_error_whether_named_or_not(mode):
    case, params = Case("hummingbird", "yawing circle", True), vehicle_parameters("hummingbird")
    theirs = min(fly(SE3Control(params), case, control_abstraction=mode), 0.1)
    for named in (mode, None):
        assert fly(RotorPyController(params, control_abstraction=named), case, control_abstraction=mode) < theirs / 2


def test_a_mode_whose_own_loop_is_unstable_is_refused():
    controller = RotorPyController(vehicle_parameters("px4_sihsim_quadx"), control_abstraction="cmd_vel")
    with pytest.raises(DesignError, match="unstable at 250 Hz"):
        fly(controller, Case("px4_sihsim_quadx", "square", False), control_abstraction="cmd_vel")


def test_px4s_nan_frees_an_axis():
    params, controller = vehicle_parameters("hummingbird"), hummingbird()
    state = hovering(params, [0, 0, 1])
    vehicle = Multirotor(params, initial_state=state)
    setpoint = setpoint_from_px4(position=[math.nan, 0.5, -2], velocity=[1, math.nan, math.nan])
    for _ in range(600):
        seen = dict(zip(HOVER, [state["x"], state["v"], np.roll(state["q"], 1), state["w"]], strict=True))
        command = controller.step(**seen, **setpoint, rotor_speeds=state["rotor_speeds"], dt=0.01)
        state = vehicle.step(state, {"cmd_motor_speeds": np.array(command.speeds)}, 0.01)
    assert np.allclose([state["x"][0], state["v"][1], state["x"][2]], [0.5, 1, 2], atol=0.01)


def test_the_ground_can_be_told():
    controller = hummingbird(noise=[0.001, 0.01, 0.002, 0.01])
    assert not controller.on_ground
    controller.set_contact("ground")
    assert controller.step(**HOVER, path=[[0, 0, 1]], dt=0.01).thrust < 0.5 * 0.5 * 9.81 and controller.on_ground


def test_layouts_have_names():
    corners = [(np.sign(x), np.sign(y), clockwise) for x, y, clockwise in rotor_layout("PX4", 0.2)]
    assert corners == [(1, -1, False), (-1, 1, False), (1, 1, True), (-1, -1, True)]


def test_what_is_unknown_is_refused():
    with pytest.raises(DesignError, match="cmd_ctbr"):
        RotorPyController(vehicle_parameters("hummingbird"), control_abstraction="rates")
    with pytest.raises(DesignError, match="betaflight"):
        rotor_layout("y6", 0.2)
    with pytest.raises(DesignError, match="noise"):
        hummingbird(noise=[-1, 0, 0, 0])
    with pytest.raises(StepError):
        setpoint_from_px4(position=[0, 0, math.nan])
    for spoilt in ({"path": [[math.nan, 0, 1]]}, {"hold": ["speed"] * 3}, {"specific_force": [math.nan] * 3}):
        with pytest.raises(StepError):
            hummingbird().step(**HOVER, **{"path": [[0, 0, 1]], "dt": 0.01, **spoilt})
    with pytest.raises(AttributeError, match="inner_loop"):
        _ = hummingbird().step(**HOVER, path=[[0, 0, 1]], dt=0.01).targets


def test_the_outdoor_tuning_and_declared_fixes_widen_the_margins():
    usual, outdoor = hummingbird().margins(), hummingbird(tuning="outdoor").margins()
    assert usual.stable and outdoor.heading > 1.5 * usual.heading and outdoor.fix_delay > 3 * usual.fix_delay
    assert hummingbird(fix_rate=5).margins().fix_delay > 2 * usual.fix_delay
    assert hummingbird(noise=[1, 0.5, 0.005, 0.02]).margins().fix_delay > 2 * usual.fix_delay
    with pytest.raises(DesignError, match="outdoor"):
        hummingbird(tuning="indoor")


def test_an_inner_loops_limit_slews_the_targets():
    def first_rate(**limit):
        controller = hummingbird(inner_loop=InnerLoop(rate_lag=[0.05] * 3, loop_rate=400, **limit))
        return controller.step(**HOVER, path=[[5, 0, 1]], dt=0.01).targets.body_rates[1]

    assert first_rate() == pytest.approx(math.radians(1100) * 0.01, abs=1e-3)
    assert first_rate(acceleration_limit=[5] * 3) == pytest.approx(0.05, abs=1e-3)
    assert first_rate(acceleration_limit=[math.inf] * 3) > 1


def test_a_reset_counter_marks_a_small_jump():
    controller = hummingbird()
    for counter, x in [(7, 0), (7, 0), (8, 0.05)]:
        controller.step(**{**HOVER, "position": [x, 0, 1]}, path=[[0, 0, 1]], dt=0.01, reset_counter=counter)
    assert controller.diagnostics().jump_remaining == pytest.approx([0.05, 0, 0], abs=1e-6)
