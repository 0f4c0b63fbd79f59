"""What bwtdist raises. A file that cannot be read or written gives the usual `OSError`."""


class Error(ValueError):
    """An error that names the file, the place and the cause."""

    __module__ = "bwtdist"


class UsageError(Error):
    """The options make no sense, alone or together."""

    __module__ = "bwtdist"


class DataError(Error):
    """An input is malformed or damaged, or cannot give the value that was asked for."""

    __module__ = "bwtdist"


class BwtdistWarning(UserWarning):
    """The result may not mean what it seems to."""

    __module__ = "bwtdist"
