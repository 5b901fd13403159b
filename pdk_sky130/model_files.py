"""Where the models are published, and which of their files describe a corner."""

from itertools import product

from pdk_sky130.corners import PROCESSES

WHEEL_NAME = "sky130"
WHEEL_VERSION = "0.15.3"
WHEEL_SHA256 = "636fbe9dcb0e7291a16e1356ce4931edd374b1340c48e076b0140146e407d63d"
WHEEL_SOURCES = "sky130/src"
WHEEL_MODELS = "sky130_fd_pr/combined_models"  # under WHEEL_SOURCES
PDK_MODELS = "sky130A/libs.tech/combined"  # under $PDK_ROOT

# The rest are relative to the folder of the models.
STOCK_LIBRARY = "sky130.lib.spice"
GLOBAL_FILE = "continuous/models_global.spice"
DEVICE_FILES = (
    GLOBAL_FILE,
    "continuous/models_fet.spice",
    "continuous/models_bjt.spice",
    "continuous/models_diodes.spice",
    "continuous/models_resistors.spice",
    "continuous/models_capacitors.spice",
    "rescap/sky130_fd_pr__model__res.model.spice",  # the resistors of fixed width
)


def corner_files(process: str, resistors: str, capacitors: str) -> tuple[str, ...]:
    return (
        f"continuous/parameters_fet_{process}.spice",
        f"continuous/parameters_res_{resistors}.spice",
        f"continuous/parameters_cap_{capacitors}.spice",
    )


def discrete_files(process: str, resistors: str, capacitors: str) -> tuple[str, ...]:
    """They include the older models of the devices that have no continuous one."""
    if resistors == "nom":  # only the resistors' figures are read, and they are skewed in pairs
        resistors = capacitors = "typical"
    capacitors = resistors if capacitors == "nom" else capacitors
    return f"corners/{process}.spice", f"rescap/res_{resistors}__cap_{capacitors}.spice"


# Continuous models whose junctions are cards of the discrete ones.
WITH_DISCRETE_CARDS = ("res_generic_nd__hv", "res_generic_pd__hv")

_SKEWS = ("low", "nom", "high")
_EVERY_CORNER = (corner_files(process, skew, skew) for process in PROCESSES for skew in _SKEWS)
CORNER_FILES = tuple(sorted({name for names in _EVERY_CORNER for name in names}))
_EVERY_DISCRETE = (discrete_files(*each) for each in product(PROCESSES, _SKEWS, _SKEWS))
DISCRETE_FILES = tuple(sorted({name for names in _EVERY_DISCRETE for name in names}))
