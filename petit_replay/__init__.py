"""Find logic faults in REST APIs. docs/python.md describes the names in `__all__`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from petit_replay.errors import DocumentError, OptionError, OutputError, PetitError, RecordingError, ServiceError

if TYPE_CHECKING:
    from petit_replay.api import MockUrl, Result, load, mock, record, replay
    from petit_replay.report.events import Step
    from petit_replay.spec import Spec
    from petit_replay.transport.connection import Connection

__version__ = "0.1.0"
__all__ = [
    "Connection",
    "DocumentError",
    "MockUrl",
    "OptionError",
    "OutputError",
    "PetitError",
    "RecordingError",
    "Result",
    "ServiceError",
    "Spec",
    "Step",
    "load",
    "mock",
    "record",
    "replay",
]


def __getattr__(name: str) -> Any:
    """Imported on first use: pytest loads this package in every test run of whoever has it installed."""
    if name not in __all__:
        raise AttributeError(f"module 'petit_replay' has no attribute '{name}'")
    return getattr(import_module("petit_replay.api"), name)
