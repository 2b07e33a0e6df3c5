"""Compiles each kernel into a shared library, all behind the same timing loop."""

import ctypes
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from models import Model
from numpy.typing import NDArray
from program import Program

Array = NDArray[np.float64]
HERE = Path(__file__).parent
# Full optimisation for the baseline processor, with no reordered or fused arithmetic.
RUST_FLAGS = ["-Copt-level=3", "-Ccodegen-units=1", "-Awarnings"]
C_FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-semantic-interposition", "-shared", "-fPIC"]


@dataclass(frozen=True)
class Library:
    path: Path
    precision: str
    compile_seconds: float


class Kernel:
    """A loaded library, with its inputs in place."""

    def __init__(self, library: Library, constants: Array, states: Array, outputs: int) -> None:
        number = np.float32 if library.precision == "f32" else np.float64
        self._run = ctypes.CDLL(str(library.path)).run
        self._run.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_void_p]
        self._constants, self._states = constants.astype(number), states.astype(number)
        self.results = np.zeros((len(states), outputs), number)

    def nanoseconds(self, laps: int) -> float:
        """For each call."""
        arguments = (
            self._constants.ctypes.data,
            self._states.ctypes.data,
            len(self._states),
            laps,
            self.results.ctypes.data,
        )
        start = time.perf_counter_ns()
        self._run(*arguments)
        return (time.perf_counter_ns() - start) / laps / len(self._states)


def output_count(model: Model) -> int:
    return model.inputs * (model.inputs + 2)


def timed(command: list[str | Path], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env={**os.environ, **environment})
    return time.perf_counter() - start


def rust_source(model: Model, precision: str, kernel: str) -> str:
    sizes = f"type T = {precision}; const STATES: usize = {model.states}; const OUTPUTS: usize = {output_count(model)};"
    return "\n".join([sizes, kernel, (HERE / "harness.rs.in").read_text()])


def ours(crate: Path, model: Model, order: int, precision: str) -> Library:
    """The generated crate as a user links it."""
    parameters, folder = len(model.parameters), crate.parent / f"ours-{precision}"
    kernel = f"""
type Store = model::Kernel<T>;
fn prepare(c: &[T; {parameters + model.inputs * order}]) -> Store {{
    let weights = std::array::from_fn(|chain| std::array::from_fn(|k| c[{parameters} + chain * {order} + k]));
    Store::new(&model::Parameters::from_array(std::array::from_fn(|at| c[at])), &weights)
}}
fn evaluate(store: &Store, x: &[T; STATES], out: &mut [T; OUTPUTS]) {{
    let reduced = store.evaluate(x);
    out[..2 * model::INPUTS].copy_from_slice([reduced.upsilon, reduced.drift].as_flattened());
    out[2 * model::INPUTS..].copy_from_slice(reduced.b_low.as_flattened());
}}"""
    folder.mkdir(exist_ok=True)
    (folder / "lib.rs").write_text(rust_source(model, precision, kernel))
    (folder / "Cargo.toml").write_text(
        '[package]\nname = "timed"\nedition = "2021"\n[lib]\npath = "lib.rs"\ncrate-type = ["cdylib"]\n[workspace]\n'
        f'[dependencies]\nmodel = {{ path = "../{crate.name}", package = "{crate.name}" }}\n'
    )
    build: list[str | Path] = ["cargo", "build", "-q", "--release", "--manifest-path", folder / "Cargo.toml"]
    seconds = timed(build, RUSTFLAGS=" ".join(RUST_FLAGS), CARGO_TARGET_DIR=str(folder / "target"))
    built = (path for path in (folder / "target/release").glob("*timed.*") if path.suffix in (".so", ".dylib", ".dll"))
    return Library(next(built), precision, seconds)


def as_rust(program: Program, model: Model, precision: str, stem: Path) -> Library:
    prepare, evaluate = program.bodies("let", "{}" + precision, "T::{}")
    constants = 1 + max(int(name[2:-1]) for name, _ in program.instructions if name.startswith("c["))
    kernel = f"""type Store = [T; {prepare.count("p[")}];
fn prepare(c: &[T; {constants}]) -> Store {{
let mut p: Store = [0.0; _];\n{prepare}\np }}
fn evaluate(p: &Store, x: &[T; STATES], out: &mut [T; OUTPUTS]) {{\n{evaluate}\n}}"""
    source, library = Path(f"{stem}_{precision}.rs"), Path(f"{stem}_{precision}_rust.so")
    source.write_text(rust_source(model, precision, kernel))
    command: list[str | Path] = ["rustc", *RUST_FLAGS, "--edition=2021", "--crate-type=cdylib", source, "-o", library]
    # Thousands of nested scopes need more stack than the compiler's default.
    return Library(library, precision, timed(command, RUST_MIN_STACK=str(1 << 30)))


def compiled_c(kernel: str, model: Model, precision: str, stem: Path) -> Library:
    source, library = Path(f"{stem}_{precision}.c"), Path(f"{stem}_{precision}_c.so")
    source.write_text(f"""#include <math.h>\n#include <stddef.h>
typedef {"float" if precision == "f32" else "double"} T;
enum {{ STATES = {model.states}, OUTPUTS = {output_count(model)} }};
{kernel}
{(HERE / "harness.c.in").read_text()}""")
    return Library(library, precision, timed([os.environ.get("CC", "cc"), *C_FLAGS, source, "-o", library, "-lm"]))


def included(our_c: Path, precision: str) -> str:
    return f"#define {our_c.stem.upper()}_SINGLE\n" * (precision == "f32") + f'#include "{our_c.resolve()}"\n'


def ours_in_c(our_c: Path, model: Model, precision: str, stem: Path) -> Library:
    kind, inputs = f"{our_c.stem}_kernel", model.inputs
    kernel = f"""{included(our_c, precision)}enum {{ STORED = sizeof({kind}) / sizeof(T) }};
static void prepare(const T *c, T *p) {{ {kind}_prepare(({kind} *)p, c, c + {len(model.parameters)}); }}
__attribute__((flatten)) static void evaluate(const T *restrict p, const T *restrict x, T *restrict out) {{
{kind}_evaluate((const {kind} *)p, x, out, out + {inputs}, out + {2 * inputs}); }}"""
    return compiled_c(kernel, model, precision, stem)


def as_c(program: Program, model: Model, precision: str, stem: Path, our_c: Path | None = None) -> Library:
    """With `our_c`, it takes its sines from there, and not from the system."""
    suffix = "f" if precision == "f32" else ""
    prepare, evaluate = program.bodies("const T", "{}" + suffix, "{}" + suffix, our_c.stem if our_c else "")
    kernel = f"""{included(our_c, precision) if our_c else ""}enum {{ STORED = {prepare.count("p[")} }};
static void prepare(const T *restrict c, T *restrict p) {{\n{prepare}\n}}
__attribute__((flatten)) static void evaluate(const T *restrict p, const T *restrict x, T *restrict out) {{
{evaluate}\n}}"""
    return compiled_c(kernel, model, precision, stem)
