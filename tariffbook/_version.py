"""The one place that holds the version. Raise it after each release."""

__version__ = "0.2.0"
