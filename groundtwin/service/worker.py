"""Heavy work in a process of its own, which cannot hold up a cycle and gives its memory back."""

import asyncio
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_NICENESS = 10


async def in_worker(function: Callable[..., Result], *arguments: Any, timeout_s: float) -> Result:
    """Call a module-level function. Its errors are raised here; a timeout or a cancellation kills it."""
    request = pickle.dumps((function, arguments))
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        start_new_session=True,  # Ctrl-C is the service's to handle
    )
    assert process.stdin is not None and process.stdout is not None
    try:
        process.stdin.write(request)
        answer = await asyncio.wait_for(process.stdout.read(), timeout_s)
    except TimeoutError:
        raise TimeoutError(f"no result within {timeout_s:g} s") from None
    finally:
        process.stdin.close()
        if process.returncode is None:
            process.kill()
        await process.wait()
    if not answer:
        raise RuntimeError("the worker process died without a result")
    result: Result
    error, result = pickle.loads(answer)
    if error is not None:
        raise error
    return result


def _die_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _serve() -> None:
    os.nice(_NICENESS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land in the answer
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    answer: tuple[Exception | None, object]
    try:
        answer = None, function(*arguments)
    except Exception as error:
        error.add_note(traceback.format_exc())
        answer = error, None
    with answers:
        pickle.dump(answer, answers)


if __name__ == "__main__":
    _serve()
