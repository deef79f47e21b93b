"""Set the book up, then run one command. It needs nothing but Python.

    python run.py book          execute every notebook and build the site
    python run.py lab           open the chapters and worksheets in JupyterLab
    python run.py test          lint, types, unit tests, notebooks, browser tests
    python run.py refresh       store new outputs in the notebooks named, or in all
    python run.py course DIR    make an nbgrader course

Add --help to a command for its options. Those after `test` go to pytest.
"""

# Even Python 2 must be able to read this file, to say that it is too old. Hence the
# types in comments and the old-fashioned strings.
# ruff: noqa: RUF005, UP031, UP036

import sys

if sys.version_info < (3, 11):
    sys.exit(
        "This book needs Python 3.11 or newer, and this is Python %d.%d.\n"
        "Install Python 3.13 from python.org, then run the same command with it."
        % sys.version_info[:2]
    )

import contextlib
import hashlib
import os
import subprocess
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
STAMP = VENV / "mobilemc.stamp"
FINDS_LIBRARY = "import importlib.util as u; assert u.find_spec('mobilemc_lib')"
CREATING, UPDATING = "creating", "updating"  # What the stamp says until pip is done.


def say(text):
    # type: (str) -> None
    """Print at once, so that the line comes before a child's output."""
    print(text)
    sys.stdout.flush()


def wanted_stamp():
    # type: () -> str
    """What the stamp says when the environment is complete, current and in place."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    pins = (ROOT / "requirements.txt").read_bytes()
    return hashlib.sha256(ascii((ROOT, settings["project"], pins)).encode()).hexdigest()


def works(code):
    # type: (str) -> bool
    """Whether the environment's Python starts, and runs `code` without an error."""
    try:
        result = subprocess.run([PYTHON, "-I", "-c", code], capture_output=True)
    except OSError:
        return False
    return result.returncode == 0


def install(*options):
    # type: (str) -> None
    """Install the tested packages, and the library from this folder."""
    pip = [PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--quiet"]
    packages = ["-r", "requirements.txt", "-e", "."]
    if subprocess.call(pip + list(options) + packages, cwd=ROOT):
        sys.exit(
            "Set-up failed: pip's reason is above. Check the network, and run the same "
            "command again.\nThe packages are tested with Python 3.11 to 3.13."
        )


def set_up():
    # type: () -> None
    """Make .venv, bring it up to date, or mend it, as needed."""
    stamp = STAMP.read_text(encoding="utf-8") if STAMP.exists() else ""
    if stamp == wanted_stamp() and works(FINDS_LIBRARY):
        return
    say("Setting up .venv. The first time, this takes a few minutes.")
    keep = stamp != CREATING and works(
        "import pip.__main__, sys; assert sys.version_info >= (3, 11)"
    )
    if not keep and subprocess.call([sys.executable, "-m", "venv", "--clear", VENV]):
        sys.exit(
            "Could not make .venv. On Debian and Ubuntu, install python3-venv first."
        )
    STAMP.write_text(UPDATING if keep else CREATING, encoding="utf-8")
    install()
    if keep and stamp == UPDATING:  # pip takes a half-written package for a whole one.
        install("--ignore-installed")
    STAMP.write_text(wanted_stamp(), encoding="utf-8")


def set_up_alone():
    # type: () -> None
    """Set up, after waiting for any other run that is doing so."""
    with open(__file__, "rb") as lock:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):  # Some network drives have no locks.
                fcntl.flock(lock, fcntl.LOCK_EX)
        set_up()


def hand_over(arguments, folder=None):
    # type: (list[str], Path | None) -> int
    """Run a module in the environment, as if that had been activated."""
    path = str(SCRIPTS) + os.pathsep + os.environ.get("PATH", "")
    environment = dict(os.environ, PATH=path, VIRTUAL_ENV=str(VENV))
    child = subprocess.Popen([PYTHON, "-m"] + arguments, cwd=folder, env=environment)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # The child has had it too, and decides when to stop.
            pass


def test(options):
    # type: (list[str]) -> int
    """Run every check, even after one has failed."""
    checks = [
        ["ruff", "check"],
        ["ruff", "format", "--check"],
        ["mypy"],
        ["pytest", "--numprocesses=2", "--dist=loadfile"] + options,
    ]
    failed = []
    for check in checks:
        say("== " + " ".join(check))
        if hand_over(check, ROOT):
            failed.append(" ".join(check[:2]))
    if failed:
        print("Failed: " + "; ".join(failed))
    return 1 if failed else 0


def main(arguments):
    # type: (list[str]) -> int
    """Run the command in `arguments`, and return its exit status."""
    command = arguments[0] if arguments else "--help"
    if command in ("-h", "--help", "help"):
        print(__doc__)
        return 0
    if command not in ("book", "lab", "test", "refresh", "course", "init"):
        sys.exit("There is no command %r.\n\n%s" % (command, __doc__))
    try:
        set_up_alone()
    except KeyboardInterrupt:
        sys.exit("\nSet-up was interrupted. The next run will finish it.")
    if command == "test":
        return test(arguments[1:])
    # Paths are relative to the caller's folder, and the book is this one by default.
    os.environ["MOBILEMC_BOOK"] = str(ROOT)
    return hand_over(["mobilemc_lib.book"] + arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
