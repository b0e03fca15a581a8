"""What Qt needs from a Linux system, checked first because Qt aborts without it.

Run as a module, this prints the missing Debian packages for the launcher to install.
"""

import ctypes
import os
import sys

from engine.errors import InputError

# Each library that Qt's wheels link to but do not carry, with its Debian package.
_ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libX11.so.6": "libx11-6",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_FOR_X11 = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}
_FOR_WAYLAND = {
    "libwayland-client.so.0": "libwayland-client0",
    "libwayland-cursor.so.0": "libwayland-cursor0",
}


def check_display() -> None:
    """Refuse, with the remedy, if a window cannot be opened here."""
    if sys.platform != "linux":
        return
    if not _platform():
        raise InputError(
            "there is no display for the window. Every task has a command too: "
            "try `mgst demo FOLDER` or `mgst --help`"
        )
    if packages := missing_packages():
        raise InputError(
            "Qt needs system libraries that are missing. On Debian or Ubuntu, run: "
            f"sudo apt-get update && sudo apt-get install {' '.join(packages)}"
        )
    if _platform() == "xcb" and not _x_server_answers():
        raise InputError(f"cannot connect to the display {os.environ.get('DISPLAY', '')!r}")


def missing_packages() -> list[str]:
    if sys.platform != "linux":
        return []
    needed = _ALWAYS | {"xcb": _FOR_X11, "wayland": _FOR_WAYLAND}.get(_platform(), {})
    return [package for library, package in needed.items() if not _loads(library)]


def _platform() -> str:
    """The plug-in that Qt will use, or nothing if there is no display."""
    if chosen := os.environ.get("QT_QPA_PLATFORM"):
        return chosen
    if os.environ.get("WAYLAND_DISPLAY"):
        return "wayland"
    return "xcb" if os.environ.get("DISPLAY") else ""


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _x_server_answers() -> bool:
    # The connection stays open: some servers reset when their last client leaves.
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    return not xcb.xcb_connection_has_error(ctypes.c_void_p(xcb.xcb_connect(None, None)))


if __name__ == "__main__":
    print(*missing_packages())
