"""Semiconductor reliability tests on bench instruments, from recipe to lifetime.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that the command line
and the guardian start without loading the numerical libraries.
"""

import logging as _logging

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

_logging.getLogger(__name__).addHandler(_logging.NullHandler())

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
