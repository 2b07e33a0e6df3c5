"""Each peer derives `upsilon`, `drift` and `b_low` in each of its usual ways, and optimises them itself."""

import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from models import Model, Vector
from program import Program, from_statements

# The derivative of each expression along a field.
Along = Callable[[Vector, Vector], Vector]
Way = Callable[[Model, int], Program]


def names(model: Model, order: int) -> list[str]:
    constants = len(model.parameters) + model.inputs * order
    return [f"x{index}" for index in range(model.states)] + [f"c{index}" for index in range(constants)]


def kernel(model: Model, order: int, symbols: Vector, maths: Any, along: Along, by_member: bool) -> Vector:
    """`by_member` differentiates each member and then weighs them; otherwise the weighted sum is differentiated."""
    first_weight = model.states + len(model.parameters)
    system = model.system(symbols[: model.states], symbols[model.states : first_weight], maths)
    members = [system.outputs]
    while len(members) < order:
        members.append(along(members[-1], system.unforced))

    def weighted(rows: list[Vector]) -> Vector:
        chains = range(model.inputs)
        return [sum(symbols[first_weight + i * order + k] * row[i] for k, row in enumerate(rows)) for i in chains]

    upsilon = weighted(members)
    columns = [
        weighted([along(row, field) for row in members]) if by_member else along(upsilon, field)
        for field in system.fields
    ]
    return upsilon + weighted(members[1:]) + [entry for row in zip(*columns, strict=True) for entry in row]


def by_partials(states: Vector) -> Along:
    def along(expressions: Vector, field: Vector) -> Vector:
        pairs = zip(states, field, strict=True)
        moving = [(state, rate) for state, rate in pairs if not isinstance(rate, int) or rate]
        return [sum(expression.diff(state) * rate for state, rate in moving) for expression in expressions]

    return along


def with_casadi(model: Model, order: int, by_member: bool, forward: bool) -> Program:
    import casadi as ca

    symbols = [ca.SX.sym(name) for name in names(model, order)]
    x = ca.vertcat(*symbols[: model.states])

    def along(expressions: Vector, field: Vector) -> Vector:
        values, direction = ca.vertcat(*expressions), ca.sparsify(ca.vertcat(*field))
        rates = ca.jtimes(values, x, ca.densify(direction)) if forward else ca.jacobian(values, x) @ direction
        return list(ca.vertsplit(ca.cse(ca.densify(rates))))

    outputs = ca.cse(ca.densify(ca.vertcat(*kernel(model, order, symbols, ca, along, by_member))))
    return from_casadi(ca.Function("kernel", [ca.vertcat(*symbols)], [outputs]), names(model, order))


def from_casadi(function: Any, inputs: list[str]) -> Program:
    import casadi as ca

    forms = {
        ca.OP_ADD: "{} + {}", ca.OP_SUB: "{} - {}", ca.OP_MUL: "{} * {}", ca.OP_DIV: "{} / {}", ca.OP_NEG: "-{}",
        ca.OP_SQ: "{}**2", ca.OP_TWICE: "2 * {}", ca.OP_INV: "1 / {}", ca.OP_SIN: "sin({})", ca.OP_COS: "cos({})",
        ca.OP_ATAN2: "atan2({}, {})",
    }  # fmt: skip
    statements = []
    # This is the list that its C generator prints, line for line.
    for at in range(function.n_instructions()):
        code, sources, targets = (
            function.instruction_id(at),
            function.instruction_input(at),
            function.instruction_output(at),
        )
        if code == ca.OP_OUTPUT:
            statements.append((f"out{targets[1]}", f"w{sources[0]}"))
        elif code == ca.OP_INPUT:
            statements.append((f"w{targets[0]}", inputs[sources[1]]))
        elif code == ca.OP_CONST:
            statements.append((f"w{targets[0]}", repr(function.instruction_constant(at))))
        else:
            statements.append((f"w{targets[0]}", forms[code].format(*(f"w{source}" for source in sources))))
    return from_statements(statements, [f"out{index}" for index in range(function.nnz_out(0))])


def with_symforce(model: Model, order: int, by_member: bool) -> Program:
    import symforce.symbolic as sf
    from symforce.codegen import Codegen, PythonConfig
    from symforce.values import Values

    # It warns that no epsilon is set, and these models need none.
    logging.getLogger("symforce").setLevel(logging.ERROR)
    symbols = [sf.Symbol(name) for name in names(model, order)]
    outputs = kernel(model, order, symbols, sf, by_partials(symbols[: model.states]), by_member)
    inputs = Values(**{str(symbol): symbol for symbol in symbols})
    code = Codegen(inputs, Values(out=sf.Matrix(outputs)), PythonConfig(), name="kernel").print_code_results
    return from_statements(code.intermediate_terms, [text for _, text in code.dense_terms[0].terms])


def with_wrenfold(model: Model, order: int, by_member: bool) -> Program:
    import wrenfold as wf
    from wrenfold import sym

    description = wf.FunctionDescription("kernel")
    symbols = [
        description.add_input_argument(name, wf.type_info.ScalarType(wf.type_info.NumericType.Float))
        for name in names(model, order)
    ]
    outputs = kernel(model, order, symbols, sym, by_partials(symbols[: model.states]), by_member)
    description.add_output_argument("out", False, sym.vector(*outputs))
    code = wf.CppGenerator().generate(wf.transpile(description))
    code = re.sub(r"static_cast<\w+>|std::|\n", "", re.sub(r"//.*", "", code))
    results = dict(re.findall(r"_out\((\d+), 0\) = ([^;]+);", code))
    return from_statements(
        re.findall(r"const Scalar (v\d+) = ([^;]+);", code), [results[str(at)] for at in range(len(outputs))]
    )


BOTH = (False, True)
PEERS: dict[str, list[Way]] = {
    "CasADi": [partial(with_casadi, by_member=each, forward=forward) for each in BOTH for forward in BOTH],
    "SymForce": [partial(with_symforce, by_member=each) for each in BOTH],
    "wrenfold": [partial(with_wrenfold, by_member=each) for each in BOTH],
}
