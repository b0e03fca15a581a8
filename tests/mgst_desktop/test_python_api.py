import inspect
import re
import subprocess
import sys

import pytest

import mgst_desktop
from tests.support.command_line import ROOT, environment

# Released names must keep working: add to this list, never take from it.
RELEASED = """
    Cancelled Estimate EstimatesFile InputError Look LookResult Plan Review Trial
    TrialDesign TrialRecord
    __version__ compare_bonferroni compare_methods create_key evaluate_design parse_design qualify
    read_design reproduce_paper run_demo sensitivity simulate_design verify EndpointEstimate
"""
MANUAL = ROOT / "docs" / "python-api.md"


def test_the_names_are_pinned_and_documented():
    assert sorted(mgst_desktop.__all__) == sorted(RELEASED.split()) == dir(mgst_desktop)
    manual = MANUAL.read_text(encoding="utf-8")
    assert [name for name in mgst_desktop.__all__ if f"`{name}" not in manual] == []
    with pytest.raises(AttributeError, match="read_desing"):
        _ = mgst_desktop.read_desing


def test_the_manual_calls_each_parameter_by_its_name():
    calls = re.findall(r"^\| `(\w+)\((.*?)\)`", MANUAL.read_text(encoding="utf-8"), re.MULTILINE)
    assert calls
    for name, shown in calls:
        function = getattr(
            mgst_desktop if name in mgst_desktop.__all__ else mgst_desktop.Trial, name
        )
        assert set(re.findall(r"\w+", shown)) <= set(inspect.signature(function).parameters), name


def test_names_load_on_first_use_and_never_load_qt():
    script = (
        "import sys, mgst_desktop; assert 'numpy' not in sys.modules;"
        "from mgst_desktop import *; assert 'numpy' in sys.modules;"
        "assert 'PySide6' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", script], env=environment(), capture_output=True)
    assert done.returncode == 0, done.stderr


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(
        r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL
    ):
        exec(example, names)
    assert names["look"].result.decision == "continue"
