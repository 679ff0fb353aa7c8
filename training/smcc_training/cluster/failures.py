"""Tell in one line why work on a cluster failed. Importing this module imports Ray."""

from ray import exceptions

from smcc_env import InputError

LOST_WORKER = (
    exceptions.LocalRayletDiedError,
    exceptions.NodeDiedError,
    exceptions.OutOfMemoryError,
    exceptions.RayActorError,
    exceptions.WorkerCrashedError,
)
"""What Ray raises when a worker has died, or was killed."""


class TrialError(Exception):
    """A trial's error as `in_one_line` tells it. Unlike the error itself, any machine can unpickle it."""


def unwrapped(error: BaseException) -> BaseException:
    """Return the error that a worker raised. Ray wraps it, and words it as a coloured traceback."""
    while isinstance(error, exceptions.RayTaskError):
        error = error.cause
    return error


def in_one_line(error: BaseException) -> str:
    """Return what went wrong, without Ray's tracebacks and ids."""
    error = unwrapped(error)
    if isinstance(error, exceptions.OutOfMemoryError):
        return "Ray killed its worker, because the node ran out of memory"
    if isinstance(error, LOST_WORKER):
        return "its worker died"
    message = " ".join(str(error).split())
    if isinstance(error, InputError | TrialError):
        return message
    name = type(error).__name__
    return f"{name}: {message}" if message else name
