"""`companion.py`, run as a program against mock autopilots on loopback."""

import contextlib
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from mock_autopilots import ArduCopter, Px4
from pymavlink.dialects.v20 import common

EXAMPLE = Path(__file__).parents[1] / "examples/companion.py"
# ArduCopter's simulated vehicle.
VEHICLE = """
mass = 3
inertia = [0.023, 0.023, 0.046]
layout = "ardupilot"
arm = 0.35
thrust_coefficient = 2.0213e-5
torque_coefficient = 3.2e-7
max_speed = 1000
"""


@contextlib.contextmanager
def flying(kind, folder, *flags, stale=5, **options):
    """By default the state may be seconds old by its arrival, since a busy machine may stall the mock."""
    if kind is ArduCopter:
        (folder / "vehicle.toml").write_text(VEHICLE)
        flags = ("--vehicle", folder / "vehicle.toml", *flags)
    with socket.create_server(("127.0.0.1", 0)) as server, (folder / "said").open("w") as said:
        server.settimeout(60)
        command = [sys.executable, EXAMPLE, f"tcp:127.0.0.1:{server.getsockname()[1]}", "--stale", str(stale), *flags]
        with subprocess.Popen(command, stderr=said, stdout=subprocess.DEVNULL) as companion:
            try:
                connection = server.accept()[0]
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                mock = kind(connection, **options)
                while not mock.received and companion.poll() is None:
                    mock.run(0.1)
                yield mock, companion
            finally:
                companion.kill()


def engage(mock):
    """Gives the position and the time at which it took over."""
    mock.run(2)
    assert not mock.targets()
    if isinstance(mock, Px4):
        mock.enter_offboard()
    mock.mode = mock.FLOWN
    for _ in range(1000):
        if mock.targets():
            return mock.position, mock.targets()[0].time_boot_ms
        mock.run(0.01)
    raise AssertionError("it did not take over")


def ends(mock, companion):
    deadline = time.monotonic() + 30
    while companion.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(ConnectionError):
            mock.run(0.01)
    return companion.returncode


@pytest.mark.parametrize("kind", [Px4, ArduCopter])
def test_it_flies_its_path_arms_nothing_and_hands_back_when_stopped(kind, tmp_path):
    with flying(kind, tmp_path) as (mock, companion):
        start, began = engage(mock)
        mock.run(2)
        seconds = (mock.milliseconds - began) / 1e3 - 2 + np.arange(1, 801) / 100 + 0.01
        positions = mock.run(8)
        companion.send_signal(signal.SIGTERM)
        assert ends(mock, companion) == 0

    x = np.clip(1 - np.abs(seconds - 4) / 4, 0, 1)
    east = x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)
    error = np.sqrt(np.mean(np.sum((positions - start - np.outer(east, [0, 1, 0])) ** 2, axis=1)))
    print(f"RMS error {error:.4f} m")
    assert error < 0.01
    assert mock.mode == (Px4.LOITER if kind is Px4 else ArduCopter.BRAKE)
    commands = {message.command for message in mock.received if message.get_type() == "COMMAND_LONG"}
    assert commands == {common.MAV_CMD_SET_MESSAGE_INTERVAL, common.MAV_CMD_DO_SET_MODE}


@pytest.mark.parametrize("kind", [Px4, ArduCopter])
def test_it_takes_over_at_speed_and_rides_out_a_glitch(kind, tmp_path):
    (tmp_path / "hover.csv").write_text("t;x;y;z\r\n0;5;5;1,5\r\n1;5;5;1,5\r\n", encoding="utf-16")
    with flying(kind, tmp_path, "--path", tmp_path / "hover.csv") as (mock, _):
        mock.velocity = np.array([3.0, -2.0, 0.0])
        start, _ = engage(mock)
        assert np.linalg.norm(mock.run(8)[-1] - start) < 0.1 and mock.worst_tilt < 50

        mock.glitch, mock.resets, mock.worst_tilt = np.array([0.0, 22.0, 0.0]), 1, 0.0
        mock.run(3)
        assert mock.worst_tilt < 10 and 0.8 < -mock.velocity[1] < 1.2


def test_nothing_is_sent_in_a_take_off_or_in_another_mode(tmp_path):
    with flying(ArduCopter, tmp_path, height=0.0) as (mock, companion):
        mock.mode, mock.landed_state = mock.FLOWN, common.MAV_LANDED_STATE_ON_GROUND
        mock.run(1.5)
        mock.landed_state = common.MAV_LANDED_STATE_TAKEOFF
        mock.run(1.5)
        mock.landed_state, mock.velocity = common.MAV_LANDED_STATE_IN_AIR, np.array([0.0, 0.0, -0.1])
        mock.run(0.5)
        mock.velocity = np.array([0.0, 0.0, -1.0])
        mock.run(1.5)
        assert not mock.targets()

        mock.velocity = np.zeros(3)
        mock.run(2)
        mock.mode = mock.HOLD
        mock.run(0.5)
        sent = len(mock.targets())
        mock.run(0.5)
        companion.send_signal(signal.SIGINT)
        # The pilot has it, so there is nothing to hand back.
        assert ends(mock, companion) == 0 and len(mock.targets()) == sent > 0 and mock.mode == mock.HOLD


@pytest.mark.parametrize("loss", ["position", "everything"])
def test_it_hands_back_when_the_state_is_lost(loss, tmp_path):
    with flying(ArduCopter, tmp_path, stale=1) as (mock, companion):
        engage(mock)
        mock.run(0.5)
        mock.silent.add("position")
        # The autopilot's clock stands still, so only the time of arrival can show it.
        deadline = time.monotonic() + 20
        while loss == "everything" and mock.mode == mock.FLOWN and time.monotonic() < deadline:
            mock.listen()
        assert loss != "everything" or mock.mode == mock.BRAKE
        assert ends(mock, companion) == 1 and mock.mode == mock.BRAKE
    assert mock.targets()[-1].type_mask == 7 and "stopped coming" in (tmp_path / "said").read_text()


def test_an_arducopter_that_would_flip_is_refused(tmp_path):
    class Stock(ArduCopter):
        guid_options = 0

    with flying(Stock, tmp_path) as (mock, companion):
        mock.mode = mock.FLOWN
        assert ends(mock, companion) == 1 and not mock.targets()
    assert "GUID_OPTIONS" in (tmp_path / "said").read_text()


@pytest.mark.parametrize(
    ("flag", "text", "complaint"),
    [
        ("--vehicle", VEHICLE.replace("mass = 3", ""), "'mass' is missing"),
        ("--vehicle", VEHICLE + "motor_lg = 1", "unknown key: motor_lg"),
        ("--path", "t,x,y,z\n0,0,0,0\n1,20,0,0\n", "line 3: it needs"),
        ("--path", "x,y,z,t\n0,0,0,0\n", "line 1: expected"),
        ("--path", "1,0,2" + ",0" * 30, "line 1: the position or the velocity steps"),
    ],
)
def test_a_bad_file_is_refused_before_the_link_is_opened(flag, text, complaint, tmp_path):
    (tmp_path / "file").write_text(text)
    command = [sys.executable, EXAMPLE, "no such link", flag, tmp_path / "file"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1 and f"{tmp_path / 'file'}: {complaint}" in result.stderr
