"""The desktop entry and the file type, in a data folder of the test's own."""

import configparser
import shutil
import sys
from pathlib import Path

import pytest

from tests.support.command_line import mgst

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="desktop entries are Linux's")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    return tmp_path / "data"


def entry(home):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(home / "applications" / "mgst.desktop", encoding="utf-8")
    return parser["Desktop Entry"]


@linux_only
def test_it_is_added_again_and_again_and_removed_without_touching_others(home):
    written = mgst("desktop-entry", "--json").json()
    assert mgst("desktop-entry", "--json").json() == written
    _, definition, icon = map(Path, written["written"])
    assert f'type="{entry(home)["MimeType"].rstrip(";")}"' in definition.read_text()
    assert icon.stem == entry(home)["Icon"] and icon.read_text().startswith("<svg")
    other = home / "applications" / "other.desktop"
    other.touch()
    assert mgst("desktop-entry", "--remove", "--json").json() == {"removed": written["written"]}
    assert list(home.rglob("*.desktop")) == [other] and not list(home.rglob("mgst*"))
    assert "was not in the menu" in mgst("desktop-entry", "--remove").text()


@linux_only
@pytest.mark.skipif(not shutil.which("update-mime-database"), reason="needs shared-mime-info")
def test_the_desktop_learns_the_suffix_and_forgets_it(home):
    mgst("desktop-entry").text()
    assert "application/x-mgst-trial:*.mgst" in (home / "mime" / "globs2").read_text()
    mgst("desktop-entry", "--remove").text()
    assert "mgst" not in (home / "mime" / "globs2").read_text()


@linux_only
@pytest.mark.parametrize(
    ("prefix", "command"),
    [
        ("/opt/env", '"/opt/python" "-P" "-m" "mgst_desktop" open %f'),
        ('/José "5%" $a\\b/.mgst-env', r'"/opt/python" "/José \\"5%%\\" \\$a\\\\b/run.py" open %f'),
    ],
)
def test_the_command_starts_this_installation(home, monkeypatch, prefix, command):
    monkeypatch.setattr(sys, "prefix", prefix)
    monkeypatch.setattr(sys, "executable", "/opt/python")
    mgst("desktop-entry").text()
    assert entry(home)["Exec"] == command


def test_other_systems_are_refused(home, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert "Linux only" in mgst("desktop-entry").refusal()
    assert not home.exists()
