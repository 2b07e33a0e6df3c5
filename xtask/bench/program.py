"""A peer's generated code, read back operation by operation in its own order.

That lets one rule count all of them, and lets their work on parameters alone be done once, as ours is.
"""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field

# An operator and its operands; a leaf has a name or a number, and none.
Instruction = tuple[str, tuple[int, ...]]
MARKS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


@dataclass
class Program:
    instructions: list[Instruction] = field(default_factory=list)
    live: list[bool] = field(default_factory=list)  # whether it depends on the state
    outputs: list[int] = field(default_factory=list)
    places: dict[Instruction, int] = field(default_factory=dict)

    def add(self, operator: str, *operands: int) -> int:
        instruction = (operator, tuple(sorted(operands)) if operator in ("+", "*") else operands)
        if instruction not in self.places:
            self.places[instruction] = len(self.instructions)
            self.instructions.append(instruction)
            self.live.append(operator.startswith("x[") or any(self.live[operand] for operand in operands))
        return self.places[instruction]

    def operations(self) -> int:
        """A peer's negations are not counted, since a compiler removes most. Ours are."""
        rows = zip(self.instructions, self.live, strict=True)
        return sum(live and bool(operands) and operator != "neg" for (operator, operands), live in rows)

    def has_sines(self) -> bool:
        return any(operator in ("sin", "cos") for operator, _ in self.instructions)

    def power(self, base: int, exponent: int) -> int:
        """By multiplication: a call to `pow` would be far slower."""
        if exponent < 0:
            return self.add("/", self.add("1.0"), self.power(base, -exponent))
        if exponent == 1:
            return base
        half = self.power(base, exponent // 2)
        square = self.add("*", half, half)
        return self.add("*", square, base) if exponent % 2 else square

    def read(self, node: ast.expr, names: dict[str, int]) -> int:
        match node:
            case ast.Name(name):
                return names[name] if name in names else self.add(f"{name[0]}[{int(name[1:])}]")
            case ast.Constant(int() | float() as number):
                return self.add(repr(float(number)))
            case ast.UnaryOp(ast.USub(), operand):
                return self.add("neg", self.read(operand, names))
            case ast.BinOp(base, ast.Pow(), exponent):
                return self.power(self.read(base, names), int(ast.literal_eval(exponent)))
            case ast.BinOp(left, operator, right):
                return self.binary(MARKS[type(operator)], self.read(left, names), self.read(right, names))
            case ast.Call(ast.Name("pow"), [base, exponent]):
                return self.read(ast.BinOp(base, ast.Pow(), exponent), names)
            case ast.Call(ast.Name("sin" | "cos" as name) | ast.Attribute(attr="sin" | "cos" as name), [argument]):
                return self.add(name, self.read(argument, names))
            case ast.Call(ast.Name("atan2") | ast.Attribute(attr="atan2"), [rise, run]):
                return self.add("atan2", self.read(rise, names), self.read(run, names))
        raise ValueError(f"cannot read the generated expression {ast.unparse(node)[:200]}")

    def binary(self, mark: str, left: int, right: int) -> int:
        """Dividing by a prepared value becomes multiplying by its reciprocal, as in our code."""
        if mark == "/" and self.live[left] and not self.live[right]:
            return self.add("*", left, self.add("/", self.add("1.0"), right))
        return self.add(mark, left, right)

    def bodies(self, declare: str, literal: str, call: str, pair: tuple[str, str, str] | None) -> tuple[str, str]:
        """The statements that fill `p` from the constants `c`, and that fill `out` from `p` and the state `x`.

        `pair` is a statement that gives an angle's sine and cosine in one call, and then the names of those two.
        """
        angles: set[str] = set()
        prepare: list[str] = []
        evaluate: list[str] = []
        stored: dict[int, int] = {}

        def name(at: int, live_reader: bool) -> str:
            operator, operands = self.instructions[at]
            if not operands and "[" not in operator:
                return f"({literal.format(operator)})"
            return f"p[{stored.setdefault(at, len(stored))}]" if live_reader and not self.live[at] else f"t{at}"

        for at, (operator, operands) in enumerate(self.instructions):
            match [name(operand, self.live[at]) for operand in operands]:
                case [left, right] if operator == "atan2":
                    value = f"{call.format(operator)}({left}, {right})"
                case [left, right]:
                    value = f"{left} {operator} {right}"
                case [only] if pair and operator != "neg":
                    if only not in angles:
                        angles.add(only)
                        (evaluate if self.live[at] else prepare).append(pair[0].format(f"both_{only}", only))
                    value = f"both_{only}.{pair[1 if operator == 'sin' else 2]}"
                case [only]:
                    value = f"-{only}" if operator == "neg" else f"{call.format(operator)}({only})"
                case _ if "[" in operator:
                    value = operator
                case _:
                    continue
            (evaluate if self.live[at] else prepare).append(f"{declare} t{at} = {value};")
        evaluate += [f"out[{index}] = {name(at, True)};" for index, at in enumerate(self.outputs)]
        prepare += [f"p[{index}] = t{at};" for at, index in stored.items()]
        return "\n".join(prepare), "\n".join(evaluate)


def from_statements(statements: Iterable[tuple[str, str]], outputs: Iterable[str]) -> Program:
    """The expressions are in Python's syntax. States are x0, x1, …; parameters and then weights are c0, c1, …"""
    program = Program()
    names: dict[str, int] = {}
    for name, text in statements:
        names[name] = program.read(ast.parse(text.strip(), mode="eval").body, names)
    program.outputs = [program.read(ast.parse(text.strip(), mode="eval").body, names) for text in outputs]
    return program
