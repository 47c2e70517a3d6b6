"""The version, apart from the package, so that modules can read it without importing the interface."""

__version__ = "0.3.0"
