"""MGST in a Linux desktop's menu, and the .mgst file type, as freedesktop.org specifies them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import resources
from engine.errors import InputError
from mgst_desktop.files import disk

_TYPE = "application/x-mgst-trial"
_ENTRY = "applications/mgst.desktop"
_DEFINITION = "mime/packages/mgst.xml"
_ICON = "icons/hicolor/scalable/apps/mgst.svg"

_ENTRY_TEXT = """\
[Desktop Entry]
Type=Application
Name=MGST
GenericName=Trial monitoring
Comment=Design and monitor group sequential clinical trials
Exec={command} open %f
Icon=mgst
Terminal=false
Categories=Science;MedicalSoftware;
MimeType={type};
StartupWMClass=MGST
"""
_DEFINITION_TEXT = f"""\
<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_TYPE}">
    <comment>MGST trial</comment>
    <icon name="mgst"/>
    <glob pattern="*{disk.TRIAL_SUFFIX}"/>
  </mime-type>
</mime-info>
"""


def add() -> list[Path]:
    """Writes the entry for this installation, in place of any earlier one."""
    home = _data_home()
    command = " ".join(map(_quoted, _command()))
    contents = {
        home / _ENTRY: _ENTRY_TEXT.format(command=command, type=_TYPE),
        home / _DEFINITION: _DEFINITION_TEXT,
        home / _ICON: (Path(resources.__file__).with_name("icons") / "mgst.svg").read_text("utf-8"),
    }
    for path, content in contents.items():
        with disk.refusing_os_errors(path, "written"):
            path.parent.mkdir(parents=True, exist_ok=True)
        disk.write_file(path, content)
    _refresh(home)
    return list(contents)


def remove() -> list[Path]:
    home = _data_home()
    present = [home / name for name in (_ENTRY, _DEFINITION, _ICON) if (home / name).exists()]
    for path in present:
        with disk.refusing_os_errors(path, "removed"):
            path.unlink()
    if present:
        _refresh(home)
    return present


def _data_home() -> Path:
    if sys.platform != "linux":
        raise InputError("a desktop entry is for Linux only")
    chosen = Path(os.environ.get("XDG_DATA_HOME", ""))
    return chosen if chosen.is_absolute() else Path.home() / ".local" / "share"


def _command() -> list[str]:
    """A checkout starts through run.py, under the Python from which that made its environment."""
    environment = Path(sys.prefix)
    if environment.name == ".mgst-env":
        return [os.path.realpath(sys.executable), str(environment.with_name("run.py"))]
    return [sys.executable, "-P", "-m", "mgst_desktop"]


def _quoted(argument: str) -> str:
    """An Exec line is unescaped twice: as a string, and then as a command."""
    if not argument.isprintable():
        raise InputError(f"{argument!r}: a desktop entry cannot hold this path; move MGST")
    escaped = re.sub(r'["`$\\]', r"\\\g<0>", argument)
    return '"' + escaped.replace("\\", "\\\\").replace("%", "%%") + '"'


def _refresh(home: Path) -> None:
    """Desktops read caches of these files. One that lacks a tool has no such cache."""
    for tool, folder in (
        ("update-mime-database", home / "mime"),
        ("update-desktop-database", home / "applications"),
    ):
        if shutil.which(tool):
            subprocess.run([tool, folder], capture_output=True, check=False)
