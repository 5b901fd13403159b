"""The path from which users' own OTA files import `OtaModel`."""

from cells.topology import OtaModel

__all__ = ["OtaModel"]
