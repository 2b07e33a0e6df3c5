"""These run the `koopman-gen` that KOOPMAN_GEN names, or else the one on the PATH."""

import importlib
import os
import subprocess
import sys

import pytest


@pytest.fixture
def generate(tmp_path):
    def run(model, name="out"):
        folder = tmp_path / name
        command = [os.environ.get("KOOPMAN_GEN", "koopman-gen"), "--model", model, "--out", folder]
        done = subprocess.run([*command, "--report", tmp_path / "report.json"], capture_output=True, text=True)
        return folder, done

    return run


@pytest.fixture
def install(tmp_path, monkeypatch):
    def run(folder):
        before = sorted(folder.rglob("*"))
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", tmp_path / "site", folder]
        subprocess.run(pip, check=True)
        assert sorted(folder.rglob("*")) == before
        (package,) = (folder / "python").iterdir()
        monkeypatch.syspath_prepend(tmp_path / "site")
        sys.modules.pop(package.name, None)
        return importlib.import_module(package.name)

    return run
