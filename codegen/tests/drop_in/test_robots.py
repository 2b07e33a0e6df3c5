"""Robots against Pinocchio and MuJoCo. With ALL_ROBOTS=1, every URDF of `example-robot-data` is tried."""

import json
import os
import re
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pinocchio
import pytest

DATA = Path(sysconfig.get_path("purelib"), "cmeel.prefix/share/example-robot-data/robots")
PANDA, UR5 = DATA / "panda_description/urdf/panda.urdf", DATA / "ur_description/urdf/ur5_robot.urdf"
CRANE = Path(__file__).parent.parent / "robots/crane.urdf"
FINGERS = "[joints]\npanda_finger_joint1 = { locked = 0 }\n"


def model_file(folder, urdf, rest):
    (folder / "model.toml").write_text(f"robot = '{urdf}'\n{rest}")
    return folder / "model.toml"


def largest_error(package, urdf, folder):
    """Over random states, as a share of the largest acceleration. Joints that the report lacks are locked at 0."""
    joints = json.loads((folder / "report.json").read_text())["joints"]
    whole = pinocchio.buildModelFromXML(urdf.read_text().strip())
    locked = [at for at, name in enumerate(whole.names) if at and name not in joints]
    model = pinocchio.buildReducedModel(whole, locked, pinocchio.neutral(whole)) if locked else whole
    places = [model.joints[model.getJointId(name)].idx_v for name in joints]
    losses = np.array(
        [
            [loss[whole.joints[whole.getJointId(name)].idx_v] for name in joints]
            for loss in (whole.damping, whole.friction)
        ]
    )
    random, dynamics, errors = np.random.default_rng(0), package.Dynamics(), []
    for _ in range(20):
        q, v, tau = random.uniform(-2, 2, (3, model.nv))
        net = tau.copy()
        net[places] -= losses[0] * v[places] + losses[1] * np.sign(v[places])
        pose = pinocchio.integrate(model, pinocchio.neutral(model), q)
        theirs = pinocchio.aba(model, model.createData(), pose, v, net)[places]
        ours = dynamics.evaluate(np.r_[q[places], v[places]], tau[places])
        errors.append(np.abs(ours - np.r_[v[places], theirs]).max() / np.abs(theirs).max())
    return max(errors)


@pytest.mark.parametrize(("urdf", "rest", "most"), [(UR5, "", 400), (PANDA, FINGERS, 1200), (CRANE, "", 1000)])
def test_the_dynamics_are_pinocchios(urdf, rest, most, generate, install, tmp_path):
    folder, _ = generate(model_file(tmp_path, urdf, rest) if rest else urdf)
    package = install(folder)
    assert largest_error(package, urdf, tmp_path) < 1e-10
    assert int(re.findall(r"(\d+) operations", (folder / "src/dynamics.rs").read_text())[-1]) <= most
    (tmp_path / "heavier.urdf").write_text(re.sub(r'(<mass value="\d)', r"\g<1>1", urdf.read_text()))
    assert largest_error(package, tmp_path / "heavier.urdf", tmp_path) > 1e-3


@pytest.mark.parametrize(
    "urdf", sorted(DATA.rglob("*.urdf")) if os.environ.get("ALL_ROBOTS") else [PANDA], ids=lambda path: path.stem
)
def test_a_robot_matches_or_is_refused_with_a_cure(urdf, generate, install, tmp_path):
    folder, done = generate(urdf)
    if done.returncode:
        print("refused:", done.stderr.splitlines()[0])
        assert done.returncode == 1 and urdf.name in done.stderr and "help:" in done.stderr
    else:
        error = largest_error(install(folder), urdf, tmp_path)
        print("matched:", urdf.name, error)
        assert error < 1e-9


def panda_in_mujoco(load):
    """With its fingers fixed and no meshes, and with `load` kg between the fingertips."""
    robot = ElementTree.parse(PANDA).getroot()
    for link in robot.findall("link"):
        for shape in link.findall("visual") + link.findall("collision"):
            link.remove(shape)
        if link.get("name") == "panda_hand_tcp":
            link.find("inertial/mass").set("value", str(load))
            link.find("inertial/inertia").attrib.update({axis: str(load * 1e-3) for axis in ("ixx", "iyy", "izz")})
    for joint in robot.findall("joint[@type='prismatic']"):
        joint.set("type", "fixed")
    model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))
    model.opt.timestep = 1e-3
    return model


def flown(controller, load, start, target, seconds):
    model = panda_in_mujoco(load)
    data, errors = mujoco.MjData(model), []
    data.qpos = start
    controller.reset()
    for _ in range(1000 * seconds):
        data.qfrc_applied = controller.step(np.r_[data.qpos, data.qvel], target)
        mujoco.mj_step(model, data)
        errors.append(data.qpos - target)
    return np.array(errors)


def test_a_panda_holds_a_load_that_it_was_not_told_of(generate, install, tmp_path):
    folder, _ = generate(model_file(tmp_path, PANDA, FINGERS + "[design]\nrate = 1000\n"))
    controller = install(folder).Controller(np.float32)
    poses = np.array(
        [[0, -0.785, 0, -2.356, 0, 1.571, 0.785], [0, 0, 0, -1.571, 0, 1.868, 0], [1, 0.7, -0.5, -1, 1.2, 3, -1]]
    )
    for pose in poses:
        errors = np.abs(flown(controller, 2.0, pose, pose, 2))
        print("largest", errors.max(), "last", errors[-1].max())
        assert errors.max() < 0.01 and errors[-1].max() < 1e-4
    errors = flown(controller, 2.0, poses[0], poses[2], 4)
    overshoot = (errors * np.sign(poses[2] - poses[0])).max()
    print("overshoot", overshoot, "settled at", np.flatnonzero(np.abs(errors).max(1) > 0.01)[-1])
    assert overshoot < 0.02 and np.abs(errors[-1]).max() < 1e-4
