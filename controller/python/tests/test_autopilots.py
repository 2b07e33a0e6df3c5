"""Flying through an inner loop: RotorPy's modes, PX4's conventions, and the companion example."""

import math
import socket
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from koopman_controller import (
    Controller,
    DesignError,
    RotorPyController,
    StepError,
    rotor_layout,
    setpoint_from_px4,
)
from pymavlink.dialects.v20 import common
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation
from study import Case, fly, hovering, vehicle_parameters

# Each swaps the two conventions: of the world's axes, and of the body's.
WORLD, BODY = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])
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


class MockAutopilot:
    """PX4's messages round RotorPy's rate loop at 400 Hz. Targets arrive 20 ms late, and it waits for each."""

    def __init__(self, connection):
        self.connection, self.mav = connection, common.MAVLink(connection.makefile("wb", buffering=0), 1, 1)
        self.received = []
        params = {**vehicle_parameters("px4_sihsim_quadx"), "k_w": np.array([20.0, 20.0, 10.0]), "mass": 1.05}
        self.state = {**hovering(params, [3, 4, 2]), "q": Rotation.from_euler("z", 2.0).as_quat()}
        self.vehicle = Multirotor(params, self.state, control_abstraction="cmd_ctbr")
        self.in_transit = deque(maxlen=3)

    def beat(self, offboard):
        mode = common.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | common.MAV_MODE_FLAG_SAFETY_ARMED
        mode |= common.MAV_MODE_FLAG_STABILIZE_ENABLED
        mode |= common.MAV_MODE_FLAG_AUTO_ENABLED if offboard else common.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED
        self.mav.heartbeat_send(common.MAV_TYPE_QUADROTOR, common.MAV_AUTOPILOT_PX4, mode, (3, 6)[offboard] << 16, 4)

    def exchange(self, milliseconds):
        attitude = Rotation.from_matrix(WORLD @ Rotation.from_quat(self.state["q"]).as_matrix() @ BODY)
        self.mav.local_position_ned_send(milliseconds, *WORLD @ self.state["x"], *WORLD @ self.state["v"])
        self.mav.attitude_quaternion_send(milliseconds, *np.roll(attitude.as_quat(), 1), *BODY @ self.state["w"])
        while not self.received or getattr(self.received[-1], "time_boot_ms", None) != milliseconds:
            data = self.connection.recv(4096)
            assert data, "the example has stopped"
            self.received += self.mav.parse_buffer(data) or []
        self.in_transit.append(self.received[-1])

    def advance(self):
        target = self.in_transit[0]
        assert target.type_mask == 128
        rates = BODY @ [target.body_roll_rate, target.body_pitch_rate, target.body_yaw_rate]
        for _ in range(4):
            self.state = self.vehicle.step(self.state, {"cmd_thrust": 20 * target.thrust, "cmd_w": rates}, 0.0025)


def test_the_companion_example_flies_its_path_and_arms_nothing():
    example = Path(__file__).parents[1] / "examples/companion.py"
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with subprocess.Popen([sys.executable, example, f"tcp:127.0.0.1:{server.getsockname()[1]}"]) as companion:
            try:
                connection = server.accept()[0]
                connection.settimeout(60)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                autopilot, positions = MockAutopilot(connection), []
                for step in range(-300, 1000):
                    if step % 100 == 0:
                        autopilot.beat(offboard=step >= 0)
                    autopilot.exchange(10_000 + 10 * step)
                    if step >= 0:
                        autopilot.advance()
                        positions.append(autopilot.state["x"])
            finally:
                companion.kill()

    east = np.sin(np.pi * np.maximum(np.arange(2, 1002) / 100 - 2, 0) / 8) ** 4
    error = np.sqrt(np.mean(np.sum((positions - np.outer(east, [1, 0, 0]) - [3, 4, 2]) ** 2, axis=1)))
    print(f"RMS error {error:.4f} m")
    assert error < 0.01

    others = [message for message in autopilot.received if message.get_type() != "SET_ATTITUDE_TARGET"]
    assert {(message.get_type(), message.command) for message in others} == {("COMMAND_LONG", 511)}
