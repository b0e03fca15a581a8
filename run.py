#!/usr/bin/env python3
"""Run MGST from this folder, in an environment that is made and filled on first use.

python3 run.py            open the window; with no display, run the demo
python3 run.py test ...   run the tests; further arguments go to pytest
python3 run.py ...        the same as `mgst ...`; try --help
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import sysconfig

ROOT = os.path.dirname(os.path.realpath(__file__))
ENVIRONMENT = os.path.join(ROOT, ".mgst-env")
PYTHON = os.path.join(
    ENVIRONMENT, *(("Scripts", "python.exe") if os.name == "nt" else ("bin", "python"))
)
PINS = "requirements/pinned.txt"
# The releases of Python 3, newest first, for which every pinned library has a wheel.
MINORS = (14, 13, 12, 11)
# -P: a folder called db or engine in the user's own directory must not hide ours.
MODULE = [PYTHON, "-P", "-m"]
# As MODULE, for our own code. An editable install would find it through a .pth file, which
# Python may misread if the path has an accent, and skips if the file is marked as hidden.
OUR_MODULE = [
    PYTHON,
    "-P",
    "-c",
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)",
    ROOT,
]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def say(text):
    sys.stderr.write(text + "\n")
    sys.stderr.flush()


def succeeds(command, **options):
    """Output goes to standard error, so that a first run with --json still prints only JSON."""
    options.setdefault("stdout", sys.stderr)
    try:
        return subprocess.call(command, stdin=subprocess.DEVNULL, **options) == 0
    except OSError:
        return False


def is_supported():
    """Whether the pinned libraries have wheels for the Python that runs this."""
    return (
        sys.version_info[:2] in [(3, minor) for minor in MINORS]
        and sys.maxsize > 2**32
        and not sysconfig.get_config_var("Py_GIL_DISABLED")
    )


def other_python():
    """The command for a supported Python on this machine. If there is none, exits and says so."""
    ask = "import runpy, sys; sys.exit(not runpy.run_path(sys.argv[1])['is_supported']())"
    commands = [["py", "-3.%d" % minor] for minor in MINORS if os.name == "nt"]
    commands += [["python3.%d" % minor] for minor in MINORS] + [["python3"], ["python"]]
    for command in commands:
        if succeeds(command + ["-c", ask, os.path.join(ROOT, "run.py")], **QUIET):
            return command
    sys.exit(
        "MGST's libraries are built for Python 3.%d to 3.%d (64-bit, and not free-threaded). This "
        "is Python %d.%d, and no other was found. Install one of those beside it, and run this "
        "again." % ((min(MINORS), max(MINORS)) + tuple(sys.version_info[:2]))
    )


def fingerprint():
    digest = hashlib.sha256(os.fsencode(ROOT))
    for name in ("pyproject.toml", PINS):
        with open(os.path.join(ROOT, name), "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()[:16]


def stamp(part):
    """This file exists only once `part` of the present requirements is wholly installed."""
    return os.path.join(ENVIRONMENT, "installed-%s-%s" % (part, fingerprint()))


def make_environment():
    say("Making an environment in %s. This takes a minute or two, once." % ENVIRONMENT)
    shutil.rmtree(ENVIRONMENT, ignore_errors=True)
    if not succeeds([sys.executable, "-c", "import ensurepip, venv"], **QUIET):
        apt_install(["python%d.%d-venv" % sys.version_info[:2]], "Python's ensurepip is missing.")
    if not succeeds([sys.executable, "-m", "venv", ENVIRONMENT]):
        sys.exit("Cannot make %s. Copy MGST to a folder in which you may write." % ENVIRONMENT)


def requirements(extra):
    import tomllib  # here, so that a Python too old to have it can still start this file

    with open(os.path.join(ROOT, "pyproject.toml"), "rb") as file:
        project = tomllib.load(file)["project"]
    return project["dependencies"] + project["optional-dependencies"].get(extra, [])


def install(part, extra=None):
    say("Installing the %s's libraries..." % part)
    pip = ["pip", "install", "--quiet", "--disable-pip-version-check", "--only-binary", ":all:"]
    if not succeeds(MODULE + pip + ["--constraint", PINS] + requirements(extra), cwd=ROOT):
        sys.exit(
            "The installation failed; pip gives the cause above. If it could not connect, check "
            "the network and run this again. If it names one library, that has no build for "
            "Python %d.%d on %s; see docs/install.md."
            % (tuple(sys.version_info[:2]) + (sysconfig.get_platform(),))
        )
    open(stamp(part), "w").close()


def apt_install(packages, need):
    """Install Debian packages if we may, else exit with the command that does."""
    command = ["apt-get", "install", "--yes", "--no-install-recommends"] + packages
    if os.name == "posix" and os.geteuid() == 0 and shutil.which("apt-get"):
        say("%s Installing %s." % (need, " ".join(packages)))
        succeeds(["apt-get", "update", "--quiet"])
        if succeeds(command, env=dict(os.environ, DEBIAN_FRONTEND="noninteractive")):
            return
    advice = (
        "%s On Debian or Ubuntu, run this and try again:\n\n    sudo apt-get update && sudo %s\n"
    )
    sys.exit(advice % (need, " ".join(command)))


def install_qt_libraries():
    listing = subprocess.check_output(OUR_MODULE + ["mgst_desktop.cli.display"], text=True)
    if listing.split():
        apt_install(listing.split(), "Qt needs system libraries that are missing.")


def has_display():
    variables = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform != "linux" or any(os.environ.get(name) for name in variables)


def hand_over(command):
    if os.name == "posix":
        os.execvp(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child, which answers it
    sys.exit(subprocess.call(command))


def main(arguments):
    if not is_supported():
        hand_over(other_python() + [os.path.join(ROOT, "run.py")] + arguments)
    if not (os.path.exists(stamp("program")) and succeeds([PYTHON, "-S", "-c", ""])):
        make_environment()
        install("program")
    if arguments[:1] == ["test"]:
        if not os.path.exists(stamp("test suite")):
            install("test suite", "test")
        install_qt_libraries()
        os.chdir(ROOT)
        os.environ["PYTHONPATH"] = ROOT  # for the processes that tests start
        for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(name, "1")  # the test processes fill the cores already
        workers = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
        hand_over(MODULE + ["pytest"] + workers + arguments[1:])
    if not arguments and not has_display():
        say("There is no display, so here is the demo instead.")
        arguments = ["demo", "mgst-demo"]
    if arguments[:1] in ([], ["open"]) and has_display():
        install_qt_libraries()
    hand_over(OUR_MODULE + ["mgst_desktop"] + arguments)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
