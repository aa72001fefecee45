"""Cases on this machine's cores."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool

from groundtwin.studies.sweep.cases import Job, Outcome, crashed, run_case


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(jobs: Sequence[Job], workers: int) -> Generator[tuple[Job, Outcome], None, None]:
    """Each worker is its own pool, since a pool loses all its work with one process. A lost case is tried again."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    others = set(multiprocessing.active_children())
    waiting, retried = deque(jobs), set()
    idle = [_worker() for _ in range(min(workers, len(jobs)))]
    busy: dict[Future[Outcome], tuple[Job, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                job, worker = waiting.popleft(), idle.pop()
                busy[_submit(worker, job)] = job, worker
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                (job, worker), error = busy.pop(future), future.exception()
                died = isinstance(error, BrokenProcessPool)
                idle.append(_worker() if died else worker)
                if died and job.key not in retried:
                    retried.add(job.key)
                    waiting.append(job)
                else:
                    yield job, future.result() if error is None else crashed(error)
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        for worker in (*idle, *(worker for _, worker in busy.values())):
            worker.shutdown()


def _submit(worker: ProcessPoolExecutor, job: Job) -> Future[Outcome]:
    try:
        return worker.submit(run_case, job.plant, job.inputs, job.years, job.planned)
    except BrokenProcessPool as error:  # it died between two cases
        lost: Future[Outcome] = Future()
        lost.set_exception(error)
        return lost


def _worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_follow_parent)


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def leave_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
