"""Gathers the licences of everything in the portable folder."""

import re
import shutil
import sys
from importlib.metadata import Distribution, distributions
from pathlib import Path

from runtime import SITE

COMMON = Path("/usr/share/common-licenses")
_LICENCE = re.compile(r"licen[cs]e|copying|notice|^ofl", re.IGNORECASE)
_NOT_TEXT = (".py", ".pyc", ".pyi", ".pyd", ".dll")
_QT = ("pyside6-essentials", "shiboken6")
_PREFACE = """\
Each library is as its authors published it, less the files that MGST does not use.

Qt and PySide6 are used under the GNU LGPL, version 3. They are separate DLLs, in
python\\Lib\\site-packages\\PySide6, which you may replace. Their source code is published at
https://download.qt.io/official_releases/ under the version given below.
The msvcp140 and vcruntime140 DLLs are Microsoft's redistributable C++ runtime.
Some libraries list the code built into them in their .dist-info\\sboms folder.

"""


def gather(python: Path, folder: Path) -> None:
    """Call this before trimming, which may remove a licence along with what is beside it."""
    _copy(python / "LICENSE.txt", folder / "python" / "LICENSE.txt")
    rows = {"python": "Python: PSF-2.0"}
    for library in distributions(path=[str(python / SITE)]):
        name = re.sub(r"[-_.]+", "-", library.name).lower()
        for source, target in _texts(library, name):
            _copy(source, folder / name / target)
        terms = _terms(library)
        if not (folder / name).exists():
            if not terms:
                sys.exit(f"{name} states no licence, so it cannot be shipped.")
            _copy(
                Path(str(library.locate_file(_metadata(library)))), folder / name / "METADATA.txt"
            )
            if "Apache-2.0" in terms:
                _copy(COMMON / "Apache-2.0", folder / name / "Apache-2.0.txt")
            terms += " (its wheel has no licence text)"
        rows[name] = f"{name} {library.version}: {terms or 'see its folder'}"
    index = _PREFACE + "".join(f"{rows[name]}\n" for name in sorted(rows))
    (folder / "INDEX.txt").write_text(index, encoding="utf-8", newline="\r\n")


def _texts(library: Distribution, name: str) -> list[tuple[Path, str]]:
    """Each licence file, with a flat name that keeps the folder's paths short."""
    found = []
    for file in library.files or ():
        declared = file.parts[0].endswith(".dist-info") and file.parts[1] == "licenses"
        if (declared or _LICENCE.search(file.name)) and file.suffix not in _NOT_TEXT:
            inner = file.parts[2:] if declared else file.parts[1:] or file.parts
            found.append((Path(file.locate()), "-".join(inner)))
    if name in _QT:  # whose wheels hold only the commercial terms
        found += [(COMMON / text, f"{text}.txt") for text in ("LGPL-3", "GPL-3")]
    return found


def _metadata(library: Distribution) -> str:
    return next(str(file) for file in library.files or () if file.name == "METADATA")


def _terms(library: Distribution) -> str:
    fields = library.metadata
    classes = [text for text in fields.get_all("Classifier", []) if text.startswith("License ::")]
    stated = [
        *fields.get_all("License-Expression", []),
        *(text for text in fields.get_all("License", []) if "\n" not in text),
        ", ".join(text.rpartition(" :: ")[2] for text in classes),
    ]
    return stated[0]


def _copy(source: Path, target: Path) -> None:
    if not source.is_file():
        sys.exit(f"The licence {source} is missing.")
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
