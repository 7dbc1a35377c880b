"""The errors that bemplugin raises on purpose."""


class BempluginError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(BempluginError, ValueError):
    """A scenario, file or argument is wrong or past a limit. The command line exits with status 2."""

    _unblamed: "InputError | None" = None  # as it was raised, once its key has been put before it


class SolverError(BempluginError, RuntimeError):
    """The input is valid but no trustworthy result was reached. The command line exits with status 1."""
