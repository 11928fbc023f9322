"""The errors that users see. Their text is the whole message: no traceback is shown."""


class GlancingError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(GlancingError, ValueError):
    """A file or a setting cannot be used. The text names the place and the cause."""


class ConvergenceError(GlancingError):
    """A calculation did not reach its tolerance, so it has no result."""


class NotApplicableError(GlancingError):
    """The data cannot support one method. The others may still run."""
