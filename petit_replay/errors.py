"""The one exception tree. Each message is complete: it names the file, the place and the cause."""


class PetitError(Exception):
    """The job could not be done. The command line prints the message and exits 2."""


class OptionError(PetitError):
    """An option, argument or configuration value is wrong."""


class DocumentError(PetitError):
    """An OpenAPI document, overlay or contract cannot be used."""


class RecordingError(PetitError):
    """A cassette, other recording or mock state file cannot be read."""


class OutputError(PetitError):
    """A cassette, report or state file cannot be written."""


class ServiceError(PetitError):
    """The service cannot be reached, or nothing could be tested on it."""


class Unavailable(Exception):
    """A test cannot be set up, or may not be sent. The message says why, for the summary. It never ends a run."""
