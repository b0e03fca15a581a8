"""The decisions behind the portable Windows folder, on small made-up wheels.

`packaging/build_windows.py --try` builds and runs the real one.
"""

import hashlib
import io
import zipfile
from importlib import import_module

import pytest
from PIL import Image

from tests.support.command_line import ROOT

X86_64, ARM64 = b"MZ PE\0\0\x64\x86", b"MZ PE\0\0\x64\xaa"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return import_module


def make(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def names(folder):
    return {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("members", "refusal"),
    [
        ({"python.exe": X86_64, "python313._pth": b""}, None),
        ({"python.exe": ARM64, "python313._pth": b""}, "not for x86-64"),
        ({"python.exe": X86_64}, "no embeddable Python"),
    ],
)
def test_only_the_embeddable_python_for_x86_64_is_unpacked(script, tmp_path, members, refusal):
    with zipfile.ZipFile(tmp_path / "given.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    make(tmp_path, {"python/stale.dll": ""})
    arguments = tmp_path / "given.zip", tmp_path / "python"
    if refusal:
        with pytest.raises(SystemExit, match=refusal):
            script("runtime").unpack_python(*arguments)
    else:
        assert script("runtime").unpack_python(*arguments) == "3.13"
        assert names(tmp_path / "python") == set(members)


def test_qt_s_modules_are_found_however_they_are_imported(script, tmp_path):
    source = "from $.QtGui import Q\nimport $.QtSvg\nfrom $ import (\n QtSql,\n QtXml)\nQtQml = 1"
    make(tmp_path, {"a/b.py": source.replace("$", "PySide6")})
    assert script("runtime").qt_modules(tmp_path) == {"QtGui", "QtSvg", "QtSql", "QtXml"}


def test_trimming_keeps_what_is_loaded_and_supplies_the_cpp_runtime(script, tmp_path, monkeypatch):
    """Each made-up binary holds the names of the DLLs that it imports."""
    runtime = script("runtime")
    monkeypatch.setattr(runtime, "imports", lambda file: file.read_text().split())
    kept = {
        "PySide6/__init__.py": "",
        "PySide6/QtGui.pyd": "qt6gui.dll kernel32.dll",
        "PySide6/Qt6Gui.dll": "qt6core.dll",
        "PySide6/Qt6Core.dll": "",
        "PySide6/Qt6Svg.dll": "qt6gui.dll",
        **{f"PySide6/plugins/{plugin}": "qt6svg.dll" for plugin in runtime.QT_PLUGINS},
        "shiboken6/msvcp140.dll": "",
        "solver/fast.pyd": "msvcp140.dll",
        "solver/testing/__init__.py": "",
    }
    unused = ["PySide6/QtQml.pyd", "PySide6/Qt6Qml.dll", "PySide6/qml/a.qml", "bin/mgst"]
    unused += ["solver/deep/tests/test_a.py", "solver/a.h", "solver-1.dist-info/direct_url.json"]
    make(tmp_path / runtime.SITE, kept | dict.fromkeys(unused, ""))
    runtime.trim(tmp_path, ["QtGui"])
    assert names(tmp_path) == {"msvcp140.dll", *(f"Lib/site-packages/{name}" for name in kept)}
    make(tmp_path / runtime.SITE, {"solver/parallel.pyd": "vcomp140.dll"})
    with pytest.raises(SystemExit, match=r"parallel\.pyd needs vcomp140\.dll"):
        runtime.trim(tmp_path, ["QtGui"])


def wheel(name, fields="", files=()):
    info = f"{name}-1.0.dist-info"
    files = {f"{info}/METADATA": f"Name: {name}\nVersion: 1.0\n{fields}"} | dict.fromkeys(files, "")
    return files | {f"{info}/RECORD": "".join(f"{file},,\n" for file in files)}


def test_every_library_s_licence_is_gathered_or_the_build_stops(script, tmp_path):
    python, gather = tmp_path / "python", script("licences").gather
    libraries = python / script("runtime").SITE
    make(python, {"LICENSE.txt": ""})
    texts = ("plots-1.0.dist-info/licenses/TERMS", "plots/fonts/OFL.txt", "plots/license.py")
    make(libraries, wheel("plots", files=texts) | wheel("bare", "License-Expression: MIT\n"))
    gather(python, tmp_path / "out")
    assert names(tmp_path / "out") == {
        *("INDEX.txt", "python/LICENSE.txt", "bare/METADATA.txt"),
        *("plots/TERMS", "plots/fonts-OFL.txt"),
    }
    assert "bare 1.0: MIT" in (tmp_path / "out" / "INDEX.txt").read_text(encoding="utf-8")
    make(libraries, wheel("silent"))
    with pytest.raises(SystemExit, match="silent states no licence"):
        gather(python, tmp_path / "again")


def test_the_manifest_covers_every_other_file_of_the_zip(script, tmp_path):
    build, folder = script("build_windows"), tmp_path / "MGST"
    make(folder, {"MGST Desktop.exe": "a", "python/é.py": "b", build.MANIFEST: "old"})
    build.write_manifest(folder)
    build.write_zip(folder, tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        content = {name.removeprefix("MGST/"): archive.read(name) for name in archive.namelist()}
    assert set(content.pop(build.MANIFEST).decode().splitlines()) == {
        f"{hashlib.sha256(data).hexdigest()}  {name}" for name, data in content.items()
    }
    assert len(content) == 2


def test_another_program_reads_each_size_of_the_icon(script):
    pictures = {}
    for size in (16, 256):
        Image.new("RGBA", (size, size), (size - 1, 0, 0, 255)).save(png := io.BytesIO(), "PNG")
        pictures[size] = png.getvalue()
    with Image.open(io.BytesIO(script("build_windows").icon(pictures))) as icon:
        assert [icon.ico.getimage((n, n)).getpixel((0, 0))[0] for n in pictures] == [15, 255]
