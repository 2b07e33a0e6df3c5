"""Compiles each kernel into a shared library, all behind the same timing loop."""

import hashlib
import os
import platform
import re
import subprocess
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from models import Model
from program import Program

HERE = Path(__file__).parent
# Full optimisation for the baseline processor, with no reordered or fused arithmetic.
RUST_FLAGS = ["-Copt-level=3", "-Ccodegen-units=1", "-Awarnings"]
C_FLAGS = ["-O3", "-fno-math-errno", "-fno-semantic-interposition", "-shared", "-fPIC"]
# On x86 the options need more than the baseline. Everyone then gets the same instructions.
IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
FEATURES = {"fma": "fma", "simd": "avx2"} if IS_X86 else {}
PRECISIONS = ("f32", "f64")
LANES = {"f32": 8, "f64": 4}


@dataclass(frozen=True)
class Library:
    path: Path
    precision: str
    compile_seconds: float
    lanes: int = 1


@dataclass(frozen=True)
class Target:
    """What one library is compiled for."""

    model: Model
    order: int
    precision: str
    option: str | None
    crate: Path  # ours, which also lends its sines
    store: Path  # of libraries, by a hash of their source and command

    def rust_flags(self) -> list[str]:
        return RUST_FLAGS + [f"-Ctarget-feature=+{name}" for option, name in FEATURES.items() if option == self.option]

    def c_flags(self) -> list[str]:
        features = [f"-m{name}" for option, name in FEATURES.items() if option == self.option]
        return [*C_FLAGS, *features, f"-ffp-contract={'fast' if self.option == 'fma' else 'off'}"]

    def rust_source(self, kernel: str, lanes: int) -> str:
        number = self.precision if lanes == 1 else f"wide::{self.precision}x{lanes}"
        sizes = f"const STATES: usize = {self.model.states}; const OUTPUTS: usize = {self.model.outputs()};"
        return "\n".join([f"type T = {number}; {sizes}", kernel, (HERE / "harness.rs.in").read_text()])

    def our_c(self) -> Path:
        return next(self.crate.glob("c/*.h")).with_suffix(".c")

    def our_c_alone(self) -> str:
        """With its header, so that the hash covers it. Its functions are static, so those not called are dropped."""
        path = self.our_c()
        header, source = (one.read_text(encoding="utf-8") for one in (path.with_suffix(".h"), path))
        return re.sub(r"\n(void|int) ", r"\nstatic \1 ", source.replace(f'#include "{path.stem}.h"', header))


def timed(command: list[str | Path], **environment: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env={**os.environ, **environment})
    return time.perf_counter() - start


@cache
def version(compiler: str) -> str:
    return subprocess.run([compiler, "--version"], check=True, capture_output=True, text=True).stdout


def kept(target: Target, source: str, suffix: str, command: list[str]) -> Library:
    """A peer's large kernel takes minutes to compile, so the same text is never compiled twice."""
    stem = target.store / f"k{hashlib.sha256(repr((source, command, version(command[0]))).encode()).hexdigest()[:16]}"
    library, record = stem.with_suffix(".so"), stem.with_suffix(".seconds")
    if not record.exists():
        stem.with_suffix(suffix).write_text(source, encoding="utf-8")
        whole: list[str | Path] = [command[0], stem.with_suffix(suffix), "-o", library, *command[1:]]
        # Thousands of nested scopes need more stack than rustc's default.
        record.write_text(str(timed(whole, RUST_MIN_STACK=str(1 << 30))))
    return Library(library, target.precision, float(record.read_text()))


def through_cargo(target: Target, name: str, kernel: str, lanes: int) -> Library:
    """In a crate that depends on ours, as a user's would."""
    name = f"{name}_{target.precision}x{lanes}".lower()
    folder, built = target.crate.parent / name, target.store / f"cargo-{target.option}"
    folder.mkdir(exist_ok=True)
    (folder / "lib.rs").write_text(target.rust_source(kernel, lanes))
    features = '["std"]' if target.option == "fma" else "[]"
    (folder / "Cargo.toml").write_text(
        f'[package]\nname = "{name}"\nedition = "2021"\n[lib]\npath = "lib.rs"\ncrate-type = ["cdylib"]\n[workspace]\n'
        f'[dependencies]\nmodel = {{ path = "../model", package = "{target.our_c().stem.replace("_", "-")}-model", '
        f"features = {features} }}\n" + 'wide = "1"\n' * (target.option == "simd")
    )
    build: list[str | Path] = ["cargo", "build", "-q", "--release", "--manifest-path", folder / "Cargo.toml"]
    flags = " ".join(target.rust_flags())
    seconds = timed(build, RUSTFLAGS=flags, CARGO_TARGET_DIR=str(built), RUST_MIN_STACK=str(1 << 30))
    made = next(path for path in built.glob(f"release/*{name}.*") if path.suffix in (".so", ".dylib", ".dll"))
    (library := folder / made.name).write_bytes(made.read_bytes())
    return Library(library, target.precision, seconds, lanes)


def ours(target: Target, lanes: int = 1) -> Library:
    parameters, order = len(target.model.parameters), target.order
    kernel = f"""
type Store = model::Kernel<T>;
fn prepare(c: &[T; {parameters + target.model.inputs * order}]) -> Store {{
    let weights = std::array::from_fn(|chain| std::array::from_fn(|k| c[{parameters} + chain * {order} + k]));
    Store::new(&model::Parameters::from_array(std::array::from_fn(|at| c[at])), &weights)
}}
fn evaluate(store: &Store, x: &[T; STATES], out: &mut [T; OUTPUTS]) {{
    let reduced = store.evaluate(x);
    out[..2 * model::INPUTS].copy_from_slice([reduced.upsilon, reduced.drift].as_flattened());
    out[2 * model::INPUTS..].copy_from_slice(reduced.b_low.as_flattened());
}}"""
    return through_cargo(target, "ours", kernel, lanes)


def rust_kernel(program: Program, literal: str, pair: str = "") -> str:
    prepare, evaluate = program.bodies(
        "let", literal, "T::{}", (f"let {{}} = {pair}({{}});", "0", "1") if pair else None
    )
    constants = 1 + max(int(name[2:-1]) for name, _ in program.instructions if name.startswith("c["))
    return f"""type Store = [T; {prepare.count("p[")}];
fn prepare(c: &[T; {constants}]) -> Store {{
let mut p: Store = [{literal.format("0.0")}; _];\n{prepare}\np }}
fn evaluate(p: &Store, x: &[T; STATES], out: &mut [T; OUTPUTS]) {{\n{evaluate}\n}}"""


def between(text: str, pattern: str) -> str:
    found = re.search(pattern, text, re.DOTALL)
    if found is None:
        raise ValueError(f"the generated code has nothing like {pattern}")
    return found[0]


def as_rust(program: Program, target: Target, our_sines: bool) -> Library:
    wave = f"wave_{target.precision}"
    kernel = rust_kernel(program, "{}" + target.precision, wave * our_sines)
    if our_sines:
        text = between((target.crate / "src/real.rs").read_text(encoding="utf-8"), rf"fn {wave}\(.*?\n}}\n")
        kernel += "\n#[inline(always)]\n" + re.sub(r"::libm::sincosf?\(x\)", "x.sin_cos()", text)
    command = ["rustc", *target.rust_flags(), "--edition=2021", "--crate-type=cdylib"]
    return kept(target, target.rust_source(kernel, 1), ".rs", command)


def as_vectors(program: Program, target: Target, name: str) -> Library:
    """On the same vectors as ours, and with their sines."""
    return through_cargo(target, name, rust_kernel(program, "T::splat({})", "T::sin_cos"), LANES[target.precision])


def compiled_c(kernel: str, target: Target) -> Library:
    source = f"""#include <float.h>\n#include <math.h>\n#include <stddef.h>\n#include <stdint.h>\n#include <string.h>
typedef {"float" if target.precision == "f32" else "double"} T;
{f"#define {target.our_c().stem.upper()}_SINGLE" * (target.precision == "f32")}
enum {{ STATES = {target.model.states}, OUTPUTS = {target.model.outputs()} }};
{kernel}
{(HERE / "harness.c.in").read_text()}"""
    return kept(target, source, ".c", [os.environ.get("CC", "cc"), *target.c_flags(), "-lm"])


def ours_in_c(target: Target) -> Library:
    kind, inputs = f"{target.our_c().stem}_kernel", target.model.inputs
    kernel = f"""{target.our_c_alone()}enum {{ STORED = sizeof({kind}) / sizeof(T) }};
static void prepare(const T *c, T *p) {{ {kind}_prepare(({kind} *)p, c, c + {len(target.model.parameters)}); }}
__attribute__((flatten)) static void evaluate(const T *p, const T *x, T *out) {{
{kind}_evaluate((const {kind} *)p, x, out, out + {inputs}, out + {2 * inputs}); }}"""
    return compiled_c(kernel, target)


def our_helpers(target: Target) -> str:
    text = target.our_c().read_text(encoding="utf-8")
    return f"typedef T {target.our_c().stem}_real;\n" + between(
        text, r"#define \w+_C\(value\).*?\n(?=\nconst \w+ \w+_default_)"
    )


def as_c(program: Program, target: Target, our_sines: bool) -> Library:
    suffix, name = "f" if target.precision == "f32" else "", target.our_c().stem
    helpers = our_helpers(target) if our_sines else ""
    pair = (f"const {name}_pair {{}} = {name}_sin_cos_of({{}});", "sin", "cos") if our_sines else None
    prepare, evaluate = program.bodies("const T", "{}" + suffix, "{}" + suffix, pair)
    kernel = f"""{helpers}enum {{ STORED = {prepare.count("p[")} }};
static void prepare(const T *restrict c, T *restrict p) {{\n{prepare}\n}}
__attribute__((flatten)) static void evaluate(const T *restrict p, const T *restrict x, T *restrict out) {{
{evaluate}\n}}"""
    return compiled_c(kernel, target)
