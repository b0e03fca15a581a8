#!/usr/bin/env python3
"""Build the portable Windows folder and its zip from this checkout, on Linux."""

import argparse
import hashlib
import re
import runpy
import shutil
import struct
import sys
import tempfile
import zipfile
from pathlib import Path

import licences
import runtime
import trial_run
from runtime import COMPILER, HERE, ROOT, SITE, call, say

MANIFEST = "SHA256SUMS.txt"
_ICON_SIZES = (16, 20, 24, 32, 40, 48, 64, 256)
_LAUNCHERS = {"mgst.exe": (), "MGST Desktop.exe": ("-DWINDOWED", "-mwindows")}


def build(archive: Path, folder: Path, release: str, work: Path) -> None:
    python = folder / "python"
    version = runtime.unpack_python(archive, python)
    uv = runtime.load_tools(work)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        say("Installing MGST and the pinned libraries.")
        call(uv, "build", "--quiet", "--python", sys.executable, "--wheel", "-o", scratch, ROOT)
        runtime.install(uv, python, version, *scratch.glob("*.whl"))
        _make_launchers(folder, release, scratch)
    licences.gather(python, folder / "licences")
    runtime.trim(python, runtime.qt_modules(ROOT / "mgst_desktop"))
    # With this file, Python looks nowhere else: not at PYTHONPATH, nor the user's own packages.
    paths = next(python.glob("*._pth"))
    paths.write_text(f"{paths.stem}.zip\n.\nLib\\site-packages\n", newline="\r\n")
    _compile(python / SITE, version)
    readme = (HERE / "folder-readme.txt").read_text(encoding="utf-8")
    readme = readme.format(release=release, archive=archive.name, checksum=checksum(archive))
    (folder / "README.txt").write_text(readme, encoding="utf-8", newline="\r\n")
    write_manifest(folder)


def _make_launchers(folder: Path, release: str, scratch: Path) -> None:
    from resvg_py import svg_to_bytes

    drawing = str(ROOT / "resources" / "icons" / "mgst.svg")
    pictures = {n: bytes(svg_to_bytes(svg_path=drawing, width=n, height=n)) for n in _ICON_SIZES}
    (scratch / "mgst.ico").write_bytes(icon(pictures))
    numbers = ",".join([*re.findall(r"\d+", release)[:3], "0", "0", "0"][:4])
    definitions = f'#define RELEASE "{release}"\n#define RELEASE_NUMBERS {numbers}\n'
    (scratch / "release.h").write_text(definitions)
    for name in ("launcher.rc", "launcher.manifest"):
        shutil.copy(HERE / name, scratch)
    call("x86_64-w64-mingw32-windres", "launcher.rc", "resources.o", cwd=scratch)
    for name, flags in _LAUNCHERS.items():
        call(
            *(COMPILER, "-Os", "-s", "-Wall", "-municode", "-Wl,--no-insert-timestamp", *flags),
            *("-o", folder / name, HERE / "launcher.c", scratch / "resources.o", "-lshlwapi"),
        )


def icon(pictures: dict[int, bytes]) -> bytes:
    """An .ico file of square PNG pictures, given by their sizes."""
    directory, offset = struct.pack("<3H", 0, 1, len(pictures)), 6 + 16 * len(pictures)
    for size, png in pictures.items():
        directory += struct.pack("<4B2H2I", size % 256, size % 256, 0, 0, 1, 32, len(png), offset)
        offset += len(png)
    return directory + b"".join(pictures.values())


def _compile(libraries: Path, version: str) -> None:
    """Bytecode made now spares every start in a read-only folder, and the first in any other."""
    same_release = version == "{}.{}".format(*sys.version_info)
    compiler = sys.executable if same_release else shutil.which(f"python{version}")
    if not compiler:
        say(f"There is no python{version} here to make bytecode, so MGST's first start is slow.")
        return
    say("Making bytecode.")
    # Unzipping changes files' times, so the bytecode is tied to the source by its hash.
    call(
        *(compiler, "-W", "ignore", "-m", "compileall", "-q", "-j", "0", "-s", libraries),
        *("--invalidation-mode", "checked-hash", libraries),
    )


def checksum(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file())


def write_manifest(folder: Path) -> None:
    """In the form that `sha256sum --check` reads."""
    files = (file for file in files_in(folder) if file != folder / MANIFEST)
    lines = [f"{checksum(file)}  {file.relative_to(folder).as_posix()}\n" for file in files]
    (folder / MANIFEST).write_text("".join(lines), encoding="utf-8", newline="\n")


def write_zip(folder: Path, target: Path) -> None:
    """With no dates, so that the same folder always gives the same zip."""
    partial = target.with_suffix(".part")
    with zipfile.ZipFile(partial, "w") as archive:
        for file in files_in(folder):
            member = zipfile.ZipInfo(file.relative_to(folder.parent).as_posix())
            member.external_attr = 0o100755 << 16
            archive.writestr(member, file.read_bytes(), zipfile.ZIP_DEFLATED)
    partial.replace(target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    runtime.add_arguments(parser)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="default: dist")
    parser.add_argument("--try", dest="tried", action="store_true", help="run a copy under Wine")
    options = parser.parse_args()
    runtime.require(COMPILER, *(trial_run.PROGRAMS if options.tried else ()))
    release = runpy.run_path(str(ROOT / "mgst_desktop" / "version.py"))["__version__"]
    folder = options.out.resolve() / f"MGST-{release}"
    target = folder.with_name(f"{folder.name}-windows-x64.zip")
    shutil.rmtree(folder, ignore_errors=True)
    target.unlink(missing_ok=True)
    build(options.python, folder, release, options.work.resolve())
    write_zip(folder, target)
    if options.tried:
        trial_run.try_zip(target, options.work.resolve())
    files = files_in(folder)
    size = sum(file.stat().st_size for file in files)
    longest = max(len(str(file.relative_to(folder.parent))) for file in files)
    print(f"{folder}: {size / 1e6:.0f} MB in {len(files)} files, paths of up to {longest} letters")
    print(f"{target}: {target.stat().st_size / 1e6:.0f} MB, SHA-256 {checksum(target)}")


if __name__ == "__main__":
    main()
