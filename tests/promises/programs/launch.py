"""Run programs, each in a process of its own in which nothing of Rimewatch was imported before.

The libraries take twenty seconds to import, so this process imports them once and forks. Each line
of its input is a request in JSON, and is answered with the program's exit status.

The environment has this checkout installed, so a program fails if Rimewatch came from outside the
tree that was asked for: a test could else compare today's code with itself. The programs in this
folder run on every release, and use released names only.
"""

import gc
import json
import os
import runpy
import signal
import sys
import tomllib
import traceback
from importlib import import_module
from pathlib import Path

TIMEOUT_S = 900


def packages_of(root):
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))
    return project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]


def imported_files(packages):
    return [
        Path(module.__file__).resolve()
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] in packages and module.__file__
    ]


def run_on(root, program, arguments):
    packages = packages_of(root)
    if early := imported_files(packages):
        sys.exit(f"{early[0]} was imported before the program began.")
    sys.argv = [program, *arguments]
    try:
        runpy.run_module(program, run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            raise
    files = imported_files(packages)
    if not files:
        sys.exit("The program imported nothing of Rimewatch.")
    if foreign := [file for file in files if not file.is_relative_to(root)]:
        sys.exit(f"The program imported {foreign[0]}, which is not in {root}.")


def take_surroundings(request):
    """Make the fork what a new process would be."""
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["environment"])
    sys.path[:0] = os.environ["PYTHONPATH"].split(os.pathsep)
    for number, path in enumerate([os.devnull, request["stdout"], request["stderr"]]):
        os.dup2(os.open(path, os.O_RDWR), number)
    signal.alarm(TIMEOUT_S)


def run_in_fork(request):
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    status = 0
    try:
        take_surroundings(request)
        run_on(Path(request["root"]).resolve(), request["program"], request["arguments"])
    except BaseException:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    sys.stderr.flush()
    # An orderly exit would wait for the libraries' threads, which a fork does not have.
    os._exit(status)


def serve():
    # A release is unpacked without bytecode, and several programs import it.
    sys.dont_write_bytecode = False
    for line in sys.stdin:
        request = json.loads(line)
        gc.disable()
        for library in request["libraries"]:
            import_module(library)
        # Else each fork's collector would walk through the libraries' objects, and so copy them.
        gc.freeze()
        gc.enable()
        print(run_in_fork(request), flush=True)
    os._exit(0)


if __name__ == "__main__":
    serve()
