"""Saves Pinocchio's dynamics of a URDF as CasADi functions. Only conda-forge's Pinocchio has that binding."""

import sys
from pathlib import Path

import casadi as ca
import pinocchio
import pinocchio.casadi as symbolic


def main(urdf: Path) -> None:
    model = symbolic.Model(pinocchio.buildModelFromUrdf(str(urdf)))
    x = ca.SX.sym("x", 3 * model.nv)
    q, v, given = ca.vertsplit(x, model.nv)
    ways = {
        "forward-local": lambda data: symbolic.aba(model, data, q, v, given, pinocchio.Convention.LOCAL),
        "forward-world": lambda data: symbolic.aba(model, data, q, v, given, pinocchio.Convention.WORLD),
        "inverse": lambda data: symbolic.rnea(model, data, q, v, given),
    }
    for name, way in ways.items():
        result = ca.cse(ca.vertcat(v, way(model.createData())))  # type: ignore[no-untyped-call]
        ca.Function("dynamics", [x], [result]).save(str(urdf.with_name(f"{name}.casadi")))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
