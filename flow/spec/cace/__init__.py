"""CACE datasheets, as its documents give the format."""
