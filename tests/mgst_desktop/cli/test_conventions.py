"""What holds for every command: exit statuses, one-line refusals, help, and hostile consoles."""

import errno
import os
import re
import shlex
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

import mgst_desktop
from mgst_desktop.cli import main, terminal
from tests.support import records
from tests.support.command_line import COMMAND, ROOT, environment, mgst, mgst_process, write_design

COMMANDS = sorted(main.program.commands)


def test_version():
    assert mgst("--version").text() == f"mgst {mgst_desktop.__version__}"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_parse(name):
    assert f" {name} " in mgst("--help").text()
    ended = mgst(name, "--help")
    examples = re.findall(r"^ +mgst (.*)$", ended.out.partition("Example")[2], re.MULTILINE)
    assert ended.out.isascii()
    assert examples
    for example in examples:
        first, *arguments = shlex.split(example)
        assert first == name
        main.program.commands[name].make_context(name, arguments)


def test_the_manual_names_every_command_and_flag():
    manual = "".join(
        (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("commands.md", "install.md")
    )
    for name, command in main.program.commands.items():
        flags = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        assert [word for word in (f"mgst {name}", *flags) if word not in manual] == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("desing design.toml", "desing"),
        ("design", "DESIGN.toml"),
        ("design design.toml --jsn", "--json"),
        ("design design.toml --at one", "'one'"),
        ("design design.toml --at nan", "finite"),
        ("design design.toml --at 1,2", "mgst: --at: needs one value per endpoint"),
        ("simulate design.toml --trials 0", "mgst: --trials: must be"),
        ("design absent.toml --json", "absent.toml: there is no such file"),
        ("design .", "folder"),
        ("design ''", "needs a path"),
        ("design design.toml --report absent/design.pdf", "does not exist"),
        ("new trial.mgst --design design.toml", "never overwritten"),
        ("new other.mgst --design design.toml --passphrase secret", "--passphrase-file"),
        ("new other.mgst --design design.toml --encrypt", "MGST_PASSPHRASE"),
        ("new other.mgst --design design.toml --user ''", "name"),
        ("analyse trial.mgst", "--estimates"),
        ("analyse trial.mgst cut.csv --estimates look.json", "not both"),
        ("analyse trial.mgst cut.csv --final --interim", "not both"),
        ("analyse trial.mgst cut.csv --cutoff 1/2/2025", "2025-06-30"),
        ("analyse trial.mgst absent.csv", "absent.csv"),
        ("analyse trial.mgst --estimates design.toml", "design.toml"),
        ("analyse trial.mgst look.json", "look.json: a JSON file is given with --estimates"),
        ("status absent.mgst", "absent.mgst"),
        ("status design.toml", "design.toml"),
        ("report trial.mgst closed.pdf", "mgst: trial.mgst: no look"),
        ("report trial.mgst design.toml --open-session", "mgst: design.toml: already exists"),
        ("export trial.mgst design.toml", "only a .zip file"),
        ("design design.toml --report design.toml", "only a .pdf file"),
        ("qualify design.toml", "only a .pdf file"),
        ("report trial.mgst trial.mgst --open-session", "never overwritten"),
        ("report trial.mgst out.pdf --kept 1 --coded", "--kept"),
        ("save-design trial.mgst design.toml", "never overwritten"),
        ("void trial.mgst", "--reason"),
        ("open absent.mgst", "absent.mgst"),
        ("demo design.toml", "design.toml"),
        ("demo somewhere --looks 9", "looks"),
        ("qualify absent/out.pdf", "does not exist"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(trial, tmp_path, arguments, cause):
    before = records.folder_state(tmp_path), sorted(tmp_path.iterdir())
    assert cause in mgst(*shlex.split(arguments)).refusal()
    assert (records.folder_state(tmp_path), sorted(tmp_path.iterdir())) == before


@pytest.mark.parametrize("command", ["design odd.toml", "new odd.mgst --design odd.toml"])
def test_a_design_that_cannot_be_planned_is_named(command):
    document = records.document()
    document["hypothesis"]["alternative"] = [-0.5]
    write_design(document, "odd.toml")
    assert "odd.toml: hypothesis.alternative" in mgst(*command.split()).refusal()


def test_a_key_of_a_file_is_not_mistaken_for_the_flag_of_its_name():
    Path("odd.toml").write_text("seed = 1", encoding="utf-8")
    assert mgst("simulate", "odd.toml").refusal().startswith("mgst: odd.toml: seed:")


def test_an_estimates_file_s_own_keys_are_named_in_a_warning(trial):
    text = '{"theta": [0.1], "sigma": [[0.05]], "model": {"terms": [null]}, "final": true}'
    Path("look.json").write_text(text, encoding="utf-8")
    look = mgst("analyse", trial, "--estimates", "look.json", "--json").json()
    assert (look["theta"], look["final"]) == ([0.1], False)
    assert look["warnings"] == ['These keys of look.json were not used: "model", "final".']


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 3, "out of memory"),
        (ZeroDivisionError("by zero"), 3, "ZeroDivisionError: by zero"),
    ],
)
def test_no_ending_shows_a_traceback(design, monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("mgst_desktop.studies.evaluation.evaluate_design", fail)
    ended = mgst("design", design)
    assert (ended.status, ended.out, ended.err.count("\n")) == (status, "", 1)
    assert message in ended.err


@pytest.mark.parametrize("arguments", ["--help", "design design.toml", "design design.toml --json"])
def test_a_closed_pipe_is_no_failure(design, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        [*COMMAND, *arguments.split()], stdout=writer, stderr=subprocess.PIPE, env=environment()
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("pipe", "filename", "tolerated"),
    [(True, None, True), (True, "a?", False), (False, None, False)],
)
def test_windows_word_for_a_closed_pipe_is_taken_for_nothing_else(
    monkeypatch, pipe, filename, tolerated
):
    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as piped, open("out.txt", "w") as file:
        monkeypatch.setattr(sys, "stdout", piped if pipe else file)
        outcome = nullcontext() if tolerated else pytest.raises(OSError, match="Invalid")
        with outcome, terminal.tolerating_closed_pipe():
            raise OSError(errno.EINVAL, "Invalid argument", filename)


def test_a_process_with_no_console_still_ends_with_its_status(design, monkeypatch):
    for stream in ("stdin", "stdout", "stderr"):
        monkeypatch.setattr(sys, stream, None)
    assert [main.main(["design", name]) for name in (design, "absent.toml")] == [0, 2]
    monkeypatch.setattr("mgst_desktop.studies.evaluation.evaluate_design", None)
    assert main.main(["design", design]) == 3


def test_design_spells_out_greek_for_an_old_console_and_loads_nothing_heavy(design):
    ended = mgst_process("design", design, PYTHONIOENCODING="ascii", PYTHONPROFILEIMPORTTIME="1")
    assert "alpha = 0.025" in ended.text()
    assert "\\u" not in ended.out
    loaded = {line.rpartition("|")[2].strip() for line in ended.err.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"PySide6", "matplotlib", "reportlab", "pandas", "sqlalchemy"}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
class TestDisplay:
    @pytest.fixture(autouse=True)
    def headless(self, monkeypatch):
        for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
            monkeypatch.delenv(name, raising=False)

    def test_without_one_the_demo_is_suggested(self):
        assert "mgst demo" in mgst().refusal()

    def test_a_missing_library_gives_the_command_that_installs_it(self, monkeypatch):
        monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
        monkeypatch.setattr("mgst_desktop.cli.display._loads", lambda name: "cursor" not in name)
        assert mgst().refusal().endswith("sudo apt-get install libxcb-cursor0\n")

    def test_the_window_gets_the_path_and_the_user_and_gives_the_status(self, trial, monkeypatch):
        opened = []
        monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
        monkeypatch.setattr("mgst_desktop.window.app.run", lambda *given: opened.append(given) or 7)
        assert [mgst().status, mgst("open", trial, "--user", "Chair").status] == [7, 7]
        assert opened == [(None, None), (Path(trial), "Chair")]
