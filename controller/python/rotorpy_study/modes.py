"""Flies the controller and `SE3Control` in each of RotorPy's modes, and prints the table of docs/autopilots.md.

It exits non-zero unless every error is at most half of `SE3Control`'s in the same case and mode.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import geometric_mean

from koopman_controller import RotorPyController
from rotorpy.controllers.quadrotor_control import SE3Control
from study import MAIN_PATHS, VEHICLES, Case, cases, fly, vehicle_parameters

ALL_VEHICLES = [*VEHICLES, "crazyfliebrushless"]
# The other two vehicles' own attitude loops are unstable at this rate, so the last two modes are refused for them.
MODES = {"cmd_ctbr": ALL_VEHICLES, "cmd_ctatt": ALL_VEHICLES, "cmd_acc": VEHICLES[:2], "cmd_vel": VEHICLES[:2]}


def errors(mode: str, case: Case) -> list[float]:
    """`SE3Control`'s, ours when it is told the mode, and ours when it is not."""
    params = vehicle_parameters(case.vehicle)
    controllers = [SE3Control(params), RotorPyController(params, control_abstraction=mode), RotorPyController(params)]
    return [fly(controller, case, control_abstraction=mode) for controller in controllers]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=list(MODES))
    passed = True
    summary = [
        "| mode | cases | `SE3Control` lost | its error, mm | ours, mm | worst ratio | not told: mm | worst ratio |"
    ]
    summary.append("|---" * 8 + "|")

    for mode in parser.parse_args().modes:
        chosen, rows = cases(MODES[mode], MAIN_PATHS), []
        with ProcessPoolExecutor() as pool:
            for case, row in zip(chosen, pool.map(partial(errors, mode), chosen), strict=True):
                print(mode, *case, *(f"{1e3 * error:.1f}" for error in row), file=sys.stderr)
                rows.append(row)

        theirs = [row[0] for row in rows if math.isfinite(row[0])]
        cells = [mode, str(len(rows)), str(len(rows) - len(theirs)), f"{1e3 * geometric_mean(theirs):.1f}"]
        for column in (1, 2):
            worst = max(row[column] / row[0] if math.isfinite(row[column]) else math.inf for row in rows)
            cells += [f"{1e3 * geometric_mean(row[column] for row in rows):.1f}", f"{worst:.3f}"]
            passed &= worst <= 0.5
        summary.append(f"| {' | '.join(cells)} |")
    print("\n".join(summary))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
