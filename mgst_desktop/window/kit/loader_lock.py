"""Keeps an import on a worker thread from freezing the window on Windows.

Windows holds its loader lock while a DLL starts, and Python gives up the GIL for that time. Some
extension modules, such as matplotlib's ft2font, ask for the GIL as they start. If the GUI thread
has taken it meanwhile, and Qt then needs the loader lock, each thread waits for the other.

Loading the DLL first, with the GIL held, makes every thread take the two locks in the same order.
That is what Python does on other systems.
"""

import ctypes
import sys
from functools import cache

# LOAD_LIBRARY_SEARCH_DEFAULT_DIRS | LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR, as in Python's own import
_SEARCH = 0x1100


@cache
def make_imports_safe() -> None:
    if sys.platform == "win32":
        load = ctypes.PyDLL("kernel32").LoadLibraryExW  # a PyDLL's functions keep the GIL
        load.argtypes = (ctypes.c_wchar_p, ctypes.c_void_p, ctypes.c_uint32)

        def load_first(event: str, details: tuple[object, ...]) -> None:
            # The event names a file only for an extension module. If that cannot be loaded, the
            # import goes on to try for itself, and says why.
            if event == "import" and isinstance(details[1], str):
                load(details[1], None, _SEARCH)

        sys.addaudithook(load_first)
