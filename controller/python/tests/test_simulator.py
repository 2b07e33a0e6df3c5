"""Our plant and our MAVLink autopilot, against RotorPy's."""

import json
import subprocess
import time

import numpy as np
import pytest
from rotorpy.vehicles.multirotor import Multirotor
from rotorpy.vehicles.px4_multirotor import PX4Multirotor
from study import hovering, vehicle_parameters

STEP = 1 / 250


def largest_gap(sim, folder, ours, theirs, flags):
    params = vehicle_parameters(theirs)
    state = hovering(params, [0, 0, 0])
    times = np.arange(500)[:, None] * STEP
    commands = state["rotor_speeds"] * (1.02 + 0.02 * np.sin(times * [7, 9, 12, 5] + [0, 1, 2, 3]))
    np.savetxt(folder / "commands.csv", commands, delimiter=",")
    replay = [sim, "replay", folder / "commands.csv", "--vehicle", ours, "--rate", "250", *flags]
    rows = np.loadtxt(subprocess.check_output(replay, text=True).splitlines(), delimiter=",", skiprows=1)
    vehicle = Multirotor(params, state, aero=False, integrator_kwargs={"method": "RK45", "rtol": 1e-9, "atol": 1e-12})
    positions = [(state := vehicle.step(state, {"cmd_motor_speeds": row}, STEP))["x"] for row in commands]
    assert np.linalg.norm(positions[-1]) > 1
    return np.linalg.norm(rows[:, 1:4] - positions, axis=1).max()


@pytest.mark.parametrize("names", [("hummingbird",) * 2, ("crazyflie",) * 2, ("px4-sih", "px4_sihsim_quadx")])
def test_the_plants_agree_in_open_loop(sim, tmp_path, names):
    gap = largest_gap(sim, tmp_path, *names, ["--motor-lag"])
    print(f"{names[0]}: {gap:.1e} m")
    assert gap < 1e-4


def test_a_plant_without_motor_lag_does_not_agree(sim, tmp_path):
    assert largest_gap(sim, tmp_path, "hummingbird", "hummingbird", []) > 1e-3


class Finished(Exception):
    pass


class PatientPX4Multirotor(PX4Multirotor):
    """RotorPy waits 10 ms of wall time for the controls. This waits for those of the present step."""

    def _fetch_latest_px4_control(self, blocking=True):
        deadline = time.monotonic() + 120
        while self.autopilot.poll() is None and time.monotonic() < deadline:
            self.conn.messages.pop("HIL_ACTUATOR_CONTROLS", None)
            control = super()._fetch_latest_px4_control(blocking)
            if control and self.conn.messages["HIL_ACTUATOR_CONTROLS"].time_usec == int(self.t * 1e6):
                return control
        raise Finished


def test_the_square_over_mavlink(sim):
    with subprocess.Popen(
        [sim, "mavlink", "--profile", "rotorpy", "--timeout", "120", "--json"], stdout=subprocess.PIPE
    ) as autopilot:
        try:
            vehicle = PatientPX4Multirotor(vehicle_parameters("px4_sihsim_quadx"), mavlink_url="tcpin:127.0.0.1:4560")
            vehicle.autopilot, state, positions = autopilot, vehicle.initial_state, []
            with pytest.raises((Finished, ConnectionError)):
                while True:
                    positions.append(state["x"])
                    state = vehicle.step(state, {"cmd_motor_speeds": np.zeros(4)}, STEP)
            result = json.loads(autopilot.communicate(timeout=120)[0])
        finally:
            autopilot.kill()

    # By RotorPy's own positions: a 4 s take-off and 1.5 s at rest, then four sides of 2.5 s.
    sides = np.clip((np.arange(len(positions))[:, None] * STEP - 5.5) / 2.5 - np.arange(4), 0, 1)
    eased = np.polyval([-20, 70, -84, 35, 0, 0, 0, 0], sides)
    square = eased @ [[2, 0, 0], [0, 2, 0], [-2, 0, 0], [0, -2, 0]] + [0, 0, 1]
    error = np.sqrt(np.mean(np.sum((positions - square)[round(5 / STEP) : round(16 / STEP)] ** 2, axis=1)))
    print(f"RMS error {error:.4f} m; the autopilot says {result}")
    assert len(positions) >= 16 / STEP and error < 0.05
    assert result["landed"] and positions[-1][2] < 0.01
    assert result["outcome"] == "tracked" and abs(result["rms_position_error"] - error) < 0.01
