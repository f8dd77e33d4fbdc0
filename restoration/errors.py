"""What the package raises and warns."""


class InputError(ValueError):
    """Unusable input or options. The message is one sentence: the file, the cause and the remedy."""


class RunError(RuntimeError):
    """A failure on the way. Finished work is kept, and the same command goes on from it."""


class InputWarning(UserWarning):
    """The input is usable, but perhaps not what the user meant."""


class Stopped(BaseException):
    """A signal. Like KeyboardInterrupt, it passes every `except Exception` on its way out."""
