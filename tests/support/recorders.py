"""Other processes that record a look, for the tests of crashes, full disks and races."""

import multiprocessing
import signal
from contextlib import contextmanager

from engine.errors import InputError
from mgst_desktop.trial.api import Trial

PATIENCE = 120


@contextmanager
def recorder(path, source, size_limit=None, fatal=False):
    """Yields a process that has previewed the look, and a pipe on which to tell it to record.

    The process can make no file larger than `size_limit`; trying kills it if that is `fatal`.
    """
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload([__name__])
    ours, theirs = context.Pipe()
    process = context.Process(target=_record, args=(theirs, path, source, size_limit, fatal))
    process.start()
    theirs.close()
    try:
        assert answer(ours) == "ready"
        yield process, ours
    finally:
        process.kill()
        process.join()
        ours.close()


def answer(pipe):
    assert pipe.poll(PATIENCE)
    return pipe.recv()


def _record(pipe, path, source, size_limit, fatal):
    trial = Trial.open(path)
    preview = trial.preview(source)
    pipe.send("ready")
    pipe.recv()
    if size_limit:
        import resource

        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size_limit, size_limit))
    try:
        trial.record_look(preview)
    except InputError as refusal:
        pipe.send(str(refusal))
    else:
        pipe.send("recorded")
