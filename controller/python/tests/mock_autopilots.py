"""ArduCopter 4.6 and PX4, as docs/autopilots.md describes them, round a rigid body. They wait for each target."""

import io
import math
import select
from collections import deque

import numpy as np
from pymavlink.dialects.v20 import common
from scipy.spatial.transform import Rotation

# s, of the rate loop; the state is sent at every fourth step.
STEP = 0.0025
# All is north-east-down, and forward-right-down.
DOWN = np.array([0.0, 0.0, 1.0])


class Mock:
    """The vehicle is 5% heavier than its file says, and targets arrive 20 ms late."""

    def __init__(self, connection, height=2.0):
        self.connection, self.mav = connection, common.MAVLink(connection.makefile("wb", buffering=0), 1, 1)
        self.position, self.velocity, self.rate = np.array([4.0, 3.0, -height]), np.zeros(3), np.zeros(3)
        self.attitude = Rotation.from_euler("z", -0.4)
        self.glitch, self.resets = np.zeros(3), 0
        self.milliseconds, self.mode = 10_000, self.HOLD
        self.landed_state = common.MAV_LANDED_STATE_IN_AIR
        self.silent = set()
        self.received, self.in_transit, self.target, self.target_time = [], deque(), None, -math.inf
        self.worst_tilt, self.lift = 0.0, 9.81

    def targets(self):
        return [message for message in self.received if message.get_type() == "SET_ATTITUDE_TARGET"]

    def run(self, seconds):
        """Gives the position at each step."""
        positions = []
        for _ in range(round(seconds * 100)):
            self.milliseconds += 10
            if self.milliseconds % 100 == 0:
                self.send_status()
            self.send_state()
            self.listen()
            while self.in_transit and self.in_transit[0][0] <= self.milliseconds:
                self.target, self.target_time = self.in_transit.popleft()[1], self.milliseconds
            for _ in range(4):
                self.advance()
            positions.append(self.position)
        return np.array(positions)

    def send_status(self):
        self.mav.heartbeat_send(common.MAV_TYPE_QUADROTOR, self.KIND, self.BASE_MODE, self.mode, 4)
        self.mav.extended_sys_state_send(0, self.landed_state)

    def send_attitude(self):
        self.mav.attitude_quaternion_send(self.milliseconds, *np.roll(self.attitude.as_quat(), 1), *self.rate)

    def send_position(self):
        if "position" not in self.silent:
            self.mav.local_position_ned_send(self.milliseconds, *self.position + self.glitch, *self.velocity)

    def listen(self):
        """Until this step's answer, if the last had one; else for a step's time."""
        wait = 0.5 if self.milliseconds - self.target_time <= 30 and self.mode == self.FLOWN else 0.01
        while select.select([self.connection], [], [], wait)[0]:
            try:
                data = self.connection.recv(4096)
            except ConnectionResetError:
                data = b""
            if not data:
                self.mav.file = io.BytesIO()
                return
            for message in self.mav.parse_buffer(data) or []:
                self.received.append(message)
                self.obey(message)
                if getattr(message, "time_boot_ms", None) == self.milliseconds:
                    wait = 0

    def obey(self, message):
        if message.get_type() == "SET_ATTITUDE_TARGET" and self.mode == self.FLOWN:
            self.in_transit.append((self.milliseconds + 20, message))
        if message.get_type() == "COMMAND_LONG" and message.command == common.MAV_CMD_DO_SET_MODE:
            self.mode = self.mode_of(message)
            self.send_status()

    def advance(self):
        if self.mode != self.FLOWN or self.milliseconds - self.target_time > self.TIMEOUT:
            # Its own controller is taken to be perfect.
            self.position = self.position + self.velocity * STEP
            self.slewed, self.aim = self.rate, self.attitude
            return
        target = self.target
        rates = np.array([target.body_roll_rate, target.body_pitch_rate, target.body_yaw_rate])
        if target.type_mask == 7:
            rates = (self.attitude.inv() * Rotation.from_quat(np.roll(target.q, -1))).as_rotvec() / 0.15
        self.rate = self.rate + (self.followed(rates) - self.rate) / self.RATE_LAG * STEP
        self.attitude = self.attitude * Rotation.from_rotvec(self.rate * STEP)

        # Thrust is linear in the command.
        self.lift += (target.thrust * self.FULL_THRUST / 1.05 - self.lift) * min(1, STEP / self.MOTOR_LAG)
        axis = self.attitude.apply(DOWN)
        self.velocity = self.velocity + (9.81 * DOWN - self.lift * axis) * STEP
        self.position = self.position + self.velocity * STEP
        self.worst_tilt = max(self.worst_tilt, math.degrees(math.acos(min(1, axis[2]))))


class ArduCopter(Mock):
    """It slews the rates and holds their integral, has no failsafe, and counts no resets."""

    KIND, BASE_MODE = common.MAV_AUTOPILOT_ARDUPILOTMEGA, 0b1000_0001
    FLOWN, HOLD, BRAKE = 4, 5, 17
    TIMEOUT = 3000
    RATE_LAG, MOTOR_LAG, FULL_THRUST = np.array([0.02, 0.02, 0.25]), STEP, 9.81 / 0.364
    guid_options = 8

    def send_state(self):
        self.send_attitude()
        self.send_position()

    def obey(self, message):
        super().obey(message)
        if message.get_type() == "PARAM_REQUEST_READ" and message.param_id == "GUID_OPTIONS":
            self.mav.param_value_send(b"GUID_OPTIONS", self.guid_options, common.MAV_PARAM_TYPE_INT32, 1, 0)

    def mode_of(self, command):
        return int(command.param2)

    def followed(self, rates):
        most = np.radians([1100, 1100, 270]) * STEP
        self.slewed = self.slewed + np.clip(rates - self.slewed, -most, most)
        self.aim = self.aim * Rotation.from_rotvec(self.slewed * STEP)
        return self.slewed + 4.5 * (self.attitude.inv() * self.aim).as_rotvec()


class Px4(Mock):
    """It enters Offboard only after a second of setpoints, does not set AUTO_ENABLED there, and counts resets."""

    KIND, BASE_MODE = common.MAV_AUTOPILOT_PX4, 0b1001_0001
    FLOWN, HOLD, LOITER = 6 << 16, 3 << 16, 4 << 16 | 3 << 24
    TIMEOUT = 1000
    RATE_LAG, MOTOR_LAG, FULL_THRUST = np.array([0.05, 0.05, 0.1]), 0.05, 20.0

    def send_state(self):
        self.send_position()
        self.send_attitude()
        if "position" not in self.silent:
            frames, unknown = (common.MAV_FRAME_LOCAL_NED, common.MAV_FRAME_BODY_FRD), [math.nan] * 21
            pose = (*self.position + self.glitch, np.roll(self.attitude.as_quat(), 1))
            twist = (*self.attitude.inv().apply(self.velocity), *self.rate)
            self.mav.odometry_send(1000 * self.milliseconds, *frames, *pose, *twist, unknown, unknown, self.resets)

    def enter_offboard(self):
        stamps = [message.time_boot_ms for message in self.received if hasattr(message, "type_mask")]
        assert stamps and stamps[0] < self.milliseconds - 1000 and stamps[-1] > self.milliseconds - 500
        self.mode = self.FLOWN

    def mode_of(self, command):
        return int(command.param2) << 16 | int(command.param3) << 24

    def followed(self, rates):
        return rates
