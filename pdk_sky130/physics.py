"""Physical constants, in SI units."""

BOLTZMANN = 1.380649e-23
ELECTRON_CHARGE = 1.602176634e-19
ZERO_CELSIUS = 273.15
TABLE_TEMPERATURE = 27.0 + ZERO_CELSIUS  # of the gm/Id tables, and so of the analytic models
THERMAL_VOLTAGE = BOLTZMANN * TABLE_TEMPERATURE / ELECTRON_CHARGE


def least_channel_noise(conductance: float, current: float, kelvin: float) -> float:
    """In A^2/Hz, by Enz and Vittoz's charge model, from the sum of both ends' conductances.

    It is 2qI in weak inversion, 4kT (2/3) gms in strong, and 4kT gds with no drain voltage.
    """
    kt = BOLTZMANN * kelvin
    weak_limit = current * ELECTRON_CHARGE / kt
    weakness = conductance / weak_limit if conductance < weak_limit else 1.0
    return 4 * kt * (2 / 3 - weakness / 6) * conductance


def junction_noise(conductance: float, current: float, kelvin: float) -> float:
    """In A^2/Hz: the shot noise of both flows, whose difference is the forward `current`.

    It is 4kT g with no bias, and 2qI with a bias of either sign (van der Ziel).
    """
    shot = 2 * ELECTRON_CHARGE * current
    return max(4 * BOLTZMANN * kelvin * conductance - shot, abs(shot))
