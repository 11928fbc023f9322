"""A helper that imports the libraries once per Snakemake process, and forks workers for the jobs.

It is only for speed. A job that cannot reach it, or that has several threads, runs by itself.
"""

import atexit
import gc
import marshal
import os
import runpy
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from select import select
from typing import Any

from glancing.errors import GlancingError
from glancing.storage.memory import NO_MEMORY, lacked_memory
from glancing.workflow import ROOT

_ADDRESS = "GLANCING_HELPER"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run(words: list[str]) -> int:
    """Run a script in this process, and return its exit status."""
    os.environ["NUMBA_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS", "1")
    os.environ["MPLBACKEND"] = "agg"  # a notebook's own backend may not be installed here
    gc.set_threshold(500_000)  # a job is too short for garbage to matter
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # as a log is read
    sys.argv = [str(ROOT / "scripts" / f"{words[0]}.py"), *words[1:]]
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except Exception as error:
        cause = NO_MEMORY if lacked_memory(error) else str(error) or type(error).__name__
        if cause != NO_MEMORY and not isinstance(error, OSError | GlancingError):
            sys.excepthook(type(error), error, error.__traceback__)
        print(f"error: {words[0]}: {cause}", file=sys.stderr)
        return 1
    return 0


def start() -> None:
    """Start the helper for the jobs of this process. It ends when the process does."""
    os.environ.pop(_ADDRESS, None)
    if sys.platform != "linux" or os.environ.get("GLANCING_PRELOAD") == "0":
        return
    with socket.socket(socket.AF_UNIX) as door, suppress(OSError):
        door.bind(address := f"{tempfile.mkdtemp(prefix='glancing-')}/socket")
        door.listen(1024)
        os.environ[_ADDRESS] = address
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(door.fileno())],
            env=os.environ | _ONE_THREAD | {"NUMBA_NUM_THREADS": "1", "MPLBACKEND": "agg"},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[door.fileno()],
        )
        atexit.register(helper.communicate)


def _receive(line: socket.socket) -> tuple[list[int], Any]:
    """A job's two streams, and its folder with its words, as `__main__` sends them."""
    streams = socket.recv_fds(line, 1, 2)[1]
    with line.makefile("rb") as text:
        return streams, marshal.load(text)


def _work(line: socket.socket) -> None:
    """Run one job after another. A failure may have left anything behind, so it is the last."""
    gc.enable()
    status = 0
    while not status:
        streams, (folder, words) = _receive(line)
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
            os.close(stream)
        os.chdir(folder)
        status = run(words)
        sys.stdout.flush()
        line.send(b"%d" % status)
        gc.collect(0)  # all that the job made is young, since `run` holds collections back


class _Worker:
    """A fork of the helper. It is kept, as a process is slow at what it does the first time."""

    def __init__(self, door: socket.socket, loaded: int) -> None:
        self.loaded = loaded  #: how much the helper had prepared by then
        self.caller: socket.socket | None = None
        self.line, theirs = socket.socketpair()
        gc.freeze()
        self.pid = os.fork()
        if not self.pid:
            try:
                door.close()
                self.line.close()
                _work(theirs)
            finally:
                os._exit(0)
        theirs.close()

    def answer(self, status: bytes) -> None:
        """Tell the caller how its job ended. No status means that it was killed."""
        if self.caller:
            with self.caller, suppress(OSError):
                self.caller.send(status)
                self.caller.shutdown(socket.SHUT_RDWR)  # forks hold it open too
        self.caller = None

    def end(self) -> None:
        """End the process, whatever it is doing."""
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        self.line.close()
        self.answer(b"")


def _hand_on(door: socket.socket, workers: list[_Worker], prepared: set[tuple[str, bool]]) -> None:
    """Give the next job to an idle worker that has all the imports, or else to a new one."""
    from glancing.workflow.job import prepare

    caller = door.accept()[0]
    streams, (folder, words) = _receive(caller)
    os.chdir(folder)
    step, again = words[0], (words[0], False) in prepared
    if (step, again) not in prepared:
        prepared.add((step, again))
        with suppress(Exception):  # the job will meet the same fault, and report it
            prepare(step, words[1], words[2], again)
    for worker in [w for w in workers if not w.caller and w.loaded < len(prepared)]:
        workers.remove(worker)
        worker.end()
    if all(worker.caller for worker in workers):
        workers.append(_Worker(door, len(prepared)))
    worker = next(worker for worker in workers if not worker.caller)
    worker.caller = caller
    with suppress(OSError):  # if either has gone, the next look at them finds that out
        caller.send(b".")
        socket.send_fds(worker.line, [b"."], streams)
        worker.line.sendall(marshal.dumps([folder, words]))
    for stream in streams:
        os.close(stream)


def _serve(door: socket.socket, workers: list[_Worker]) -> None:
    """Standard input is a pipe from Snakemake, which closes however that ends."""
    gc.disable()
    prepared: set[tuple[str, bool]] = set()
    while True:
        lines = [line for worker in workers for line in (worker.line, worker.caller) if line]
        ready = select([sys.stdin, door, *lines], [], [])[0]
        if sys.stdin in ready:
            return
        for worker in [w for w in workers if w.line in ready or w.caller in ready]:
            status = b""
            with suppress(OSError):
                status = worker.line.recv(1) if worker.line in ready else b""
            worker.answer(status)
            if status != b"0":
                workers.remove(worker)
                worker.end()
        if door in ready:
            with suppress(EOFError):  # the caller was killed as it spoke
                _hand_on(door, workers, prepared)


if __name__ == "__main__":
    forked: list[_Worker] = []
    try:
        _serve(socket.socket(fileno=int(sys.argv[1])), forked)
    finally:
        for each in forked:
            each.end()
        shutil.rmtree(os.environ[_ADDRESS].removesuffix("/socket"))
    os._exit(0)
