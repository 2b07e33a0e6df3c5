"""Times two arms' forward dynamics and whole steps against Pinocchio's dynamics, generated through CasADi."""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import libraries
from libraries import HERE, PRECISIONS, Library, Target
from models import Model, System
from peers import from_casadi
from program import Program
from race import race

ROBOTS = {"ur5": "ur_description/urdf/ur5_robot.urdf", "panda": "panda_description/urdf/panda.urdf"}
DATA = Path(sysconfig.get_path("purelib"), "cmeel.prefix/share/example-robot-data/robots")
CONDA_PACKAGES = ["pinocchio-python=3.9", "casadi"]
RATE = 1000
NEEDS = "they need `micromamba` on the path, to install Pinocchio's CasADi binding"


class Arm(Model):
    """Its `states` are the positions, the rates, and then the efforts or the targets."""

    def outputs(self) -> int:
        return 2 * self.inputs


def can_run(store: Path) -> bool:
    return (store.parent / "conda/bin/python").exists() or shutil.which("micromamba") is not None


def pinocchios_python(folder: Path) -> Path:
    if not (python := folder / "bin/python").exists():
        create: list[str | Path] = ["micromamba", "create", "--quiet", "--yes", "-c", "conda-forge", "-p", folder]
        subprocess.run([*create, *CONDA_PACKAGES], check=True)
    return python


def write_urdf(source: Path, copy: Path) -> int:
    """With fixed fingers, and without the friction that Pinocchio's dynamics leave out. Gives the joints that move."""
    robot = ElementTree.parse(source)
    for joint in robot.findall("joint"):
        if joint.get("type") == "prismatic":
            joint.set("type", "fixed")
        for part in joint.findall("dynamics") + joint.findall("mimic"):
            joint.remove(part)
    robot.write(copy)
    return len(robot.findall("joint[@type='revolute']"))


def ours(target: Target, prepare: str, evaluate: str) -> Library:
    kernel = f"""{target.our_c_alone()}enum {{ STORED = 1024, JOINTS = {target.model.inputs} }};
static void prepare(const T *c, T *p) {{ {prepare} }}
__attribute__((flatten)) static void evaluate(const T *p, const T *x, T *out) {{
{evaluate} }}"""
    return libraries.compiled_c(kernel, target)


def our_dynamics(target: Target) -> Library:
    kind = f"{target.our_c().stem}_dynamics"
    call = f"{kind}_evaluate((const {kind} *)p, x, x + 2 * JOINTS, out);"
    return ours(target, f"{kind}_prepare(({kind} *)p, c);", call)


def our_step(target: Target) -> Library:
    """A step that is refused would end early, so it stops the run."""
    name = target.our_c().stem
    derivatives = f"{name.upper()}_DERIVATIVES"
    call = f"""T wanted[JOINTS * {derivatives}] = {{0}};
for (int at = 0; at < JOINTS; at++) wanted[at * {derivatives}] = x[2 * JOINTS + at];
if ({name}_step(({name}_controller *)p, x, wanted, (T)1 / {RATE}, out)) __builtin_trap();"""
    return ours(target, f"{name}_init(({name}_controller *)p);", call)


def theirs(folder: Path, pattern: str, targets: list[Target]) -> tuple[int, list[Library]]:
    """The way with the fewest operations, with either's sines."""
    import casadi as ca

    names = [f"x{at}" for at in range(targets[0].model.states)]
    ways = [from_casadi(ca.Function.load(str(path)), names) for path in folder.glob(pattern)]
    program = min(ways, key=Program.operations)
    return program.operations(), [libraries.as_c(program, one, sines) for one in targets for sines in (False, True)]


def compare(generator: Path, store: Path) -> None:
    if not can_run(store):
        sys.exit(f"error: cannot time the arms: {NEEDS}")
    python = pinocchios_python(store.parent / "conda")
    print("\n| arm | ours, in C | over Pinocchio's | operations | f32, ns | f64, ns |\n" + "|---" * 6 + "|")
    for name, path in ROBOTS.items():
        shutil.rmtree(folder := store.parent / name, ignore_errors=True)
        folder.mkdir()
        joints = write_urdf(DATA / path, folder / "arm.urdf")
        subprocess.run([python, HERE / "pinocchio_graphs.py", folder / "arm.urdf"], check=True)
        (file := folder / "arm.toml").write_text(f'name = "{name}"\nrobot = "arm.urdf"\n[design]\nrate = {RATE}\n')
        libraries.timed([generator, "gen", "--model", file, "--out", folder / "model"])
        arm = Arm(3 * joints, joints, [], lambda *_: System([], [], []), ())
        targets = [Target(arm, 0, precision, None, folder / "model", store) for precision in PRECISIONS]
        for title, build, module, peer in (
            ("forward dynamics", our_dynamics, "dynamics", "forward"),
            ("whole step", our_step, "controller", "inverse"),
        ):
            count, built = theirs(folder, f"{peer}*.casadi", targets)
            is_alike = peer == "forward"
            times, agreeing = race(arm, 0, {"ours": [build(one) for one in targets], peer: built}, is_alike)
            if len(agreeing) < 2:
                sys.exit("error: our dynamics disagree with Pinocchio's")
            text = (folder / f"model/src/{module}.rs").read_text(encoding="utf-8")
            own = max(map(int, re.findall(r"(\d+) operations", text)))
            cells = [f"{times['ours', one]:.0f} ({times['ours', one] / times[peer, one]:.2f}×)" for one in PRECISIONS]
            print(f"| {name} | {title} | {peer} dynamics | {own:,} ({count:,}) | {' | '.join(cells)} |", flush=True)
