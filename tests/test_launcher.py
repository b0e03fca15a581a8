"""The launcher's decisions, with its commands recorded instead of run. CI runs it for real."""

import importlib.util
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.command_line import ROOT


class Machine:
    """Any command with a word from `failing` fails."""

    def __init__(self, launcher):
        self.launcher, self.commands, self.failing, self.missing = launcher, [], set(), ""

    def succeeds(self, command, **_):
        self.commands.append(command)
        if self.failing.intersection(command):
            return False
        if command[1:3] == ["-m", "venv"]:
            os.makedirs(command[3])
        return True

    def hand_over(self, command):
        self.handed_to = command
        for start in (self.launcher.OUR_MODULE, self.launcher.MODULE, []):
            if command[: len(start)] == start:
                raise SystemExit(command[len(start) :])

    def run(self, *arguments):
        """The module and arguments that were handed over to, or the message on giving up."""
        self.commands.clear()
        with pytest.raises(SystemExit) as end:
            self.launcher.main(list(arguments))
        return end.value.code

    def ran(self, word):
        return any(word in command for command in self.commands)


@pytest.fixture
def machine(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "requirements", tmp_path / "requirements")
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("launcher", tmp_path / "run.py")
    launcher = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(launcher)
    machine = Machine(launcher)
    launcher.succeeds, launcher.hand_over = machine.succeeds, machine.hand_over
    monkeypatch.setattr("subprocess.check_output", lambda *_, **__: machine.missing)
    monkeypatch.setattr(os, "geteuid", lambda: 1000, raising=False)
    monkeypatch.setattr(os, "environ", {"DISPLAY": ":0"})
    monkeypatch.chdir(tmp_path / "requirements")
    return machine


def test_it_installs_once_and_passes_arguments_on_from_where_it_was_called(machine, tmp_path):
    assert machine.run("design", "a b.toml") == ["mgst_desktop", "design", "a b.toml"]
    assert machine.ran("pip")
    assert Path.cwd() == tmp_path / "requirements"
    assert machine.run() == ["mgst_desktop"]
    assert not machine.ran("pip")


def test_a_half_made_environment_is_made_again(machine, tmp_path):
    machine.failing = {"pip"}
    assert "failed" in machine.run()
    leftover = tmp_path / ".mgst-env" / "leftover"
    leftover.touch()
    machine.failing = set()
    assert machine.run() == ["mgst_desktop"]
    assert not leftover.exists()


def test_new_pins_or_a_vanished_python_make_it_again(machine, tmp_path):
    machine.run()
    (tmp_path / "requirements" / "pinned.txt").write_text("numpy==9")
    machine.run()
    assert machine.ran("venv")
    machine.failing = {"-S"}
    machine.run()
    assert machine.ran("venv")


def test_failing_to_install_the_test_tools_spares_the_program(machine):
    machine.failing = {machine.launcher.requirements("test")[-1]}
    assert "failed" in machine.run("test")
    machine.failing = set()
    command = machine.run("test", "-k", "demo")
    assert (command[0], command[-2:]) == ("pytest", ["-k", "demo"])
    assert not machine.ran("venv")


def test_only_libraries_are_installed_and_a_failure_names_this_python(machine):
    machine.failing = {"pip"}
    assert f"no build for Python 3.{sys.version_info.minor} on" in machine.run()
    (pip,) = (command for command in machine.commands if "pip" in command)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert pip[pip.index(machine.launcher.PINS) + 1 :] == project["dependencies"]


def test_our_code_is_found_under_any_name_with_no_help_from_site_packages(machine, tmp_path):
    root, elsewhere = tmp_path / "José Ángel; 试验", tmp_path / "elsewhere"
    for folder, text in ((root, "import sys; print(sys.argv[1:])"), (elsewhere, "1 / 0")):
        (folder / "mgst_desktop").mkdir(parents=True)
        (folder / "mgst_desktop" / "__init__.py").touch()
        (folder / "mgst_desktop" / "__main__.py").write_text(text)
    machine.run("design", "a b.toml")
    start = [str(root) if word == machine.launcher.ROOT else word for word in machine.handed_to]
    done = subprocess.run(
        [sys.executable, "-S", *start[1:]], cwd=elsewhere, capture_output=True, text=True
    )
    assert done.stdout == "['design', 'a b.toml']\n", done.stderr


@pytest.mark.parametrize("minor", [9, 15])
def test_an_unsupported_python_hands_over_or_says_which_would_do(machine, monkeypatch, minor):
    machine.failing = {"py", "python3.14"}
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, minor, 0))
        command = machine.run("demo", "x")
        machine.failing = {"-c"}
        message = machine.run()
    assert command == ["python3.13", os.path.join(machine.launcher.ROOT, "run.py"), "demo", "x"]
    assert "Python 3.11 to 3.14" in message and f"This is Python 3.{minor}," in message
    assert not machine.ran("venv")


def test_a_candidate_is_really_asked_whether_it_is_supported(machine, tmp_path):
    machine.launcher.other_python()
    question = [sys.executable, *machine.commands[0][-3:]]
    assert subprocess.call(question) == (0 if machine.launcher.is_supported() else 1)
    source = (tmp_path / "run.py").read_text(encoding="utf-8")
    (tmp_path / "run.py").write_text(source.replace("MINORS = (", "MINORS = (5,) or ("), "utf-8")
    assert subprocess.call(question) == 1


def test_without_ensurepip_it_gives_the_command(machine):
    machine.failing = {"import ensurepip, venv"}
    message = machine.run()
    assert "sudo apt-get install" in message
    assert f"python3.{sys.version_info.minor}-venv" in message


@pytest.mark.skipif(sys.platform != "linux", reason="concerns Linux alone")
class TestLinux:
    def test_without_a_display_it_runs_the_demo(self, machine):
        os.environ.clear()
        assert machine.run() == ["mgst_desktop", "demo", "mgst-demo"]

    def test_missing_qt_libraries_are_named_or_as_root_installed(self, machine, monkeypatch):
        machine.missing = "libxcb-cursor0\n"
        assert machine.run().rstrip().endswith("libxcb-cursor0")
        assert not machine.ran("apt-get")
        monkeypatch.setattr(os, "geteuid", lambda: 0)
        monkeypatch.setattr(shutil, "which", lambda name: name)
        assert machine.run() == ["mgst_desktop"]
        assert machine.ran("libxcb-cursor0")


def test_every_dependency_has_a_lower_bound_and_a_pin_above_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "requirements" / "pinned.txt").read_text(encoding="utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    for needed in map(
        Requirement, project["dependencies"] + project["optional-dependencies"]["test"]
    ):
        name = canonicalize_name(needed.name)
        versions = [bound.version for pin in pins if pin.name == name for bound in pin.specifier]
        assert ">=" in [bound.operator for bound in needed.specifier], name
        assert versions, name
        assert all(version in needed.specifier for version in versions), name
