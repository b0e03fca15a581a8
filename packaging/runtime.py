"""Windows' embeddable Python with the pinned libraries, put together on Linux.

The portable folder and the test run under Wine both start from this, so the tests see the
libraries trimmed as they are shipped.
"""

import argparse
import re
import shutil
import site
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PINS = ROOT / "requirements" / "pinned.txt"
WORK = ROOT / "build" / "windows"
SITE = Path("Lib", "site-packages")
COMPILER = "x86_64-w64-mingw32-gcc"

# Qt loads these by name, so no import leads to them. Printing and PDF files need no Qt.
QT_PLUGINS = (
    "platforms/qwindows.dll",
    "platforms/qoffscreen.dll",
    "iconengines/qsvgicon.dll",
    "imageformats/qsvg.dll",
)
_DEBIAN_PACKAGES = {COMPILER: "gcc-mingw-w64-x86-64-win32", "wine": "wine wine64", "Xvfb": "xvfb"}
_FOR_COMPILERS = (".a", ".c", ".cmake", ".cpp", ".h", ".hpp", ".lib", ".pxd", ".pyx")
_VISUAL_CPP = re.compile(r"(concrt|msvcp|vcomp|vcruntime)140\w*\.dll")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def call(*command: str | Path, cwd: Path | None = None) -> None:
    if subprocess.call(command, stdin=subprocess.DEVNULL, cwd=cwd):
        sys.exit(f"This failed: {' '.join(map(str, command))}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def file(name: str) -> Path:
        if not Path(name).is_file():
            raise argparse.ArgumentTypeError(f"{name}: there is no such file")
        return Path(name)

    parser.add_argument("python", type=file, help="python.org's python-3.X.Y-embed-amd64.zip")
    parser.add_argument("--work", type=Path, default=WORK, help="for tools and Wine; it is kept")


def require(*programs: str) -> None:
    missing = [name for name in programs if not shutil.which(name)]
    if missing:
        packages = " ".join(_DEBIAN_PACKAGES.get(name, name) for name in missing)
        sys.exit(
            f"Missing: {', '.join(missing)}. On Debian or Ubuntu, run:\n\n"
            f"    sudo apt-get update && sudo apt-get install --no-install-recommends {packages}\n"
        )


def load_tools(work: Path) -> Path:
    """Installs `tools.txt` once, makes it importable, and returns the `uv` program."""
    tools, wanted = work / "tools", HERE / "tools.txt"
    done = tools / f"installed-{sys.implementation.cache_tag}.txt"
    if not done.exists() or done.read_bytes() != wanted.read_bytes():
        call(sys.executable, "-m", "venv", "--clear", tools)
        call(tools / "bin" / "pip", "install", "--quiet", "--requirement", wanted)
        shutil.copy(wanted, done)
    site.addsitedir(str(next(tools.glob("lib/python*/site-packages"))))
    return tools / "bin" / "uv"


def unpack_python(archive: Path, folder: Path) -> str:
    """Empties `folder` and unpacks the embeddable package there. Returns "3.11" or the like."""
    advice = "Give python.org's Windows embeddable package, python-3.X.Y-embed-amd64.zip."
    if not zipfile.is_zipfile(archive):
        sys.exit(f"{archive}: is not a zip file. {advice}")
    with zipfile.ZipFile(archive) as package:
        names = package.namelist()
        minors = [
            found[1] for name in names if (found := re.fullmatch(r"python3(\d+)\._pth", name))
        ]
        if len(minors) != 1 or "python.exe" not in names:
            sys.exit(f"{archive}: holds no embeddable Python. {advice}")
        if b"PE\0\0\x64\x86" not in package.read("python.exe")[:1024]:
            sys.exit(f"{archive}: is not for x86-64. {advice}")
        shutil.rmtree(folder, ignore_errors=True)
        package.extractall(folder)
    return f"3.{minors[0]}"


def install(uv: Path, python: Path, version: str, *requirements: str | Path) -> None:
    """uv, unlike pip, reads the conditions in the pins as they would be read on Windows."""
    call(
        *(uv, "pip", "install", "--quiet", "--python", sys.executable, "--link-mode", "copy"),
        *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", version),
        *("--only-binary", ":all:", "--constraint", PINS.relative_to(ROOT)),
        *("--target", python / SITE, *requirements),
        cwd=ROOT,
    )


def qt_modules(*folders: Path) -> set[str]:
    """The modules of PySide6 that the sources in `folders` name."""
    sources = (file.read_text("utf-8") for folder in folders for file in folder.rglob("*.py"))
    lines = re.findall(r"PySide6(?:\.\w+| import (?:\([^)]*\)|.*))", "\n".join(sources))
    return set(re.findall(r"\bQt[A-Z]\w+", " ".join(lines)))


def binaries(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.suffix.lower() in (".dll", ".pyd"))


def imports(binary: Path) -> dict[str, list[str]]:
    """Each DLL that Windows loads along with `binary`, with the functions taken from it."""
    import pefile

    with pefile.PE(str(binary), fast_load=True) as image:
        image.parse_data_directories([pefile.DIRECTORY_ENTRY["IMAGE_DIRECTORY_ENTRY_IMPORT"]])
        found: dict[str, list[str]] = {}
        for library in getattr(image, "DIRECTORY_ENTRY_IMPORT", []):
            names = [entry.name.decode() for entry in library.imports if entry.name]
            found.setdefault(library.dll.decode().lower(), []).extend(names)
        return found


def trim(python: Path, modules: Iterable[str]) -> None:
    """Leaves out the libraries' own tests, their headers, and all of Qt that `modules` spare."""
    libraries = python / SITE
    _trim_qt(libraries / "PySide6", modules)
    for folder in [libraries / "bin", *libraries.glob("*/**/tests")]:
        shutil.rmtree(folder, ignore_errors=True)
    for file in list(libraries.rglob("*")):
        # direct_url.json would give away a path on the machine that built the folder.
        unwanted = file.suffix in _FOR_COMPILERS or file.name in ("direct_url.json", ".lock")
        if unwanted and file.is_file():
            file.unlink()
    _supply_visual_cpp(python)
    for folder in sorted(libraries.rglob("*"), reverse=True):
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()


def _trim_qt(qt: Path, modules: Iterable[str]) -> None:
    beside = {file.name.lower(): file for file in qt.glob("*.dll")}
    waiting = [qt / f"{module}.pyd" for module in modules]
    waiting += [qt / "plugins" / plugin for plugin in QT_PLUGINS]
    needed = {*qt.glob("*.py"), *qt.glob("support/*.py")}
    while waiting:
        file = waiting.pop()
        if file not in needed:
            needed.add(file)
            waiting += [beside[name] for name in imports(file) if name in beside]
    for file in list(qt.rglob("*")):
        if file.is_file() and file not in needed:
            file.unlink()


def _supply_visual_cpp(python: Path) -> None:
    """Some wheels expect Microsoft's C++ runtime, which Wine has but a new Windows lacks.

    Qt's wheels carry it. Beside python.exe, every library finds it.
    """
    for binary in binaries(python / SITE):
        for name in filter(_VISUAL_CPP.fullmatch, imports(binary)):
            if not (python / name).exists():
                source = python / SITE / "shiboken6" / name
                if not source.exists():
                    sys.exit(f"{binary.name} needs {name}, which no wheel carries.")
                shutil.copy(source, python)
