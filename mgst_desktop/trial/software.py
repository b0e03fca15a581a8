"""Who and what is running: the account and the software versions that the log records."""

import getpass
import platform
from functools import cache
from importlib import metadata

from mgst_desktop.record.text import checked_line
from mgst_desktop.version import __version__

_LIBRARIES = (
    "numpy",
    "scipy",
    "pyreadstat",
    "python-calamine",
    "xlrd",
    "arro3-io",
    "rdata",
    "SQLAlchemy",
    "alembic",
    "sqlcipher3",
    "cryptography",
    "msgspec",
    "matplotlib",
    "reportlab",
)


def account_name(user: str | None = None) -> str:
    """`user` if given, or else the name of the operating system's account."""
    if user is None:
        try:
            user = getpass.getuser()
        except (OSError, KeyError, ImportError):  # a container's account may have no name
            user = "unnamed account"
    return checked_line(user, "the user's name")


def software_versions() -> dict[str, str]:
    return {
        "MGST": __version__,
        "Python": platform.python_version(),
        "Platform": f"{platform.system()} {platform.machine()}",
        **{library: _installed(library) for library in _LIBRARIES},
    }


@cache
def _installed(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
