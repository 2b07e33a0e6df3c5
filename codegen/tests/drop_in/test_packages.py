"""A generated folder as a Python package and as a CMake library."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

MODELS = Path(__file__).parent.parent / "models"
SERVO = """
name = "servo"
states = ["x", "v"]
inputs = ["u"]
outputs = ["x"]
parameters = { gain = 3 }
dynamics = { x = "v", v = "gain*u - sin(x) + 0.1*sin(t)" }
sensors.x.noise = 0.001
specialisations.still.fixed.v = 0
design = { rate = 100, limits.u = [-2, 2], poles = [-4, -5], search.budget = 0.02 }
"""
MAIN = """
#include "boost.h"
#include "pendulum.h"
int main() {
    boost_controller controller;
    pendulum_dynamics dynamics;
    boost_real state[BOOST_STATES] = {1, 20}, input[BOOST_INPUTS];
    pendulum_real angle[2] = {0, 1}, torque = 0, rate[2];
    static_assert(sizeof(boost_real) == 4 && sizeof(pendulum_real) == 8, "each has its own precision");
    boost_init(&controller);
    pendulum_dynamics_prepare(&dynamics, pendulum_default_parameters);
    pendulum_dynamics_evaluate(&dynamics, angle, &torque, rate);
    return boost_step(&controller, state, nullptr, BOOST_PERIOD, input) != BOOST_OK || rate[0] != 1;
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(firmware CXX)
set(BOOST_SINGLE ON)
add_subdirectory(boost)
include(FetchContent)
FetchContent_Declare(pendulum URL ${CMAKE_SOURCE_DIR}/pendulum.tar)
FetchContent_MakeAvailable(pendulum)
add_executable(firmware main.cpp)
target_link_libraries(firmware PRIVATE boost_model pendulum_model)
"""
WARNINGS = "-Wall -Wextra -Werror"


def run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def quick_boost(folder):
    text = (MODELS / "boost.toml").read_text().replace("[design]", "[design]\nsearch.budget = 0.02")
    (folder / "boost.toml").write_text(text)
    return folder / "boost.toml"


def test_the_package_runs_the_c(generate, install, tmp_path):
    (tmp_path / "servo.toml").write_text(SERVO)
    servo = install(generate(tmp_path / "servo.toml")[0])
    for dtype in (np.float64, np.float32):
        controller, (x, v) = servo.Controller(dtype), (0.5, 0.0)
        controller.set_time(1.0)
        for step in range(400):
            (u,) = controller.step_measured([x], target=[0.2])
            x, v = x + 0.01 * v, v + 0.01 * (3 * u - np.sin(x) + 0.1 * np.sin(1 + 0.01 * step))
        assert abs(x - 0.2) < 1e-3 and abs(controller.estimate()[0] - x) < 1e-3 and u.dtype == dtype

    assert servo.Dynamics({"gain": 5}).evaluate([0.3, 2, 0], [1]) == pytest.approx([2, 5 - np.sin(0.3), 1])
    values = servo.Kernel([[4, 1]]).evaluate([0.3, 2, 0])
    assert (values.upsilon[0], values.b_low[0, 0]) == pytest.approx((3.2, 3))
    assert servo.Kernel_still([[4, 1]]).evaluate([0.3, 2, 0]).upsilon == pytest.approx([1.2])
    wrong = [([0, 0, 0], None, "shape"), ([np.nan, 0], None, "state is not finite"), ([0, 0], [1, 2], "1 row")]
    for state, target, cause in wrong:
        with pytest.raises(ValueError, match=cause):
            controller.step(state, target)
    with pytest.raises(ValueError, match="no parameter `gian`"):
        servo.Dynamics({"gian": 1})

    run(tmp_path / "site", sys.executable, "-m", "mypy.stubtest", "--ignore-missing-stub", "servo_model")
    run(tmp_path, sys.executable, "-m", "mypy", "--strict", "out/python/servo_model/__init__.py")


def test_two_models_link_into_one_program_in_cpp(generate, tmp_path):
    generate(quick_boost(tmp_path), "boost")
    generate("pendulum", "pendulum")
    run(tmp_path, "tar", "cf", "pendulum.tar", "pendulum")
    (tmp_path / "main.cpp").write_text(MAIN)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    run(tmp_path, "cmake", "-Wno-dev", "-B", "build", f"-DCMAKE_C_FLAGS={WARNINGS}", f"-DCMAKE_CXX_FLAGS={WARNINGS}")
    run(tmp_path, "cmake", "--build", "build")
    run(tmp_path, "build/firmware")


def test_it_builds_for_a_cortex_m4_with_no_arithmetic_in_double(generate, tmp_path):
    folder, _ = generate(quick_boost(tmp_path))
    flags = f"{WARNINGS} -Wdouble-promotion -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
    settings = ["SYSTEM_NAME=Generic", "C_COMPILER=arm-none-eabi-gcc", "TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY"]
    options = [f"-DCMAKE_{setting}" for setting in [*settings, f"C_FLAGS={flags}"]]
    run(tmp_path, "cmake", "-S", folder, "-B", "build", "-DBOOST_SINGLE=ON", *options)
    run(tmp_path, "cmake", "--build", "build")
    symbols = run(tmp_path, "arm-none-eabi-nm", "build/libboost_model.a")
    assert "T boost_step_in_float" in symbols and "__aeabi_d" not in symbols
