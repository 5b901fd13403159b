"""From a spec to a verified cell: sizing, checks, simulation and reports.

__init__.pyi lists the public names. Each is imported on first use, so that commands start quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
