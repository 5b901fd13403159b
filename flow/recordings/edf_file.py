"""European Data Format files, and BioSemi's 24-bit form of them, through the edfio library."""

import re
import warnings

import numpy as np

from flow.files import encoding_of
from flow.recordings.recording import Excerpt, Recording, missing_reader

# The version, the patient and the recording, then the date and the time.
EDF_HEADER = re.compile(rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\D\d\d\D\d\d){2}", re.DOTALL)


def read_edf(excerpt: Excerpt, *, biosemi: bool) -> Recording:
    try:
        import edfio
    except ImportError as error:
        raise missing_reader("edfio") from error
    reader = edfio.read_bdf if biosemi else edfio.read_edf
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a last record that is cut short, which it drops
            file = reader(excerpt.path, header_encoding="latin-1")
            signals, continuous = file.signals, file.is_continuous
            names = [each.label for each in signals]
            written = [each.physical_dimension.encode("latin-1") for each in signals]
            ranges = [(each.physical_range, each.digital_range) for each in signals]
    except OSError as error:
        raise excerpt.error(f"cannot be read: {error.strerror}") from error
    except Exception as error:  # the library has no error of its own for a damaged file
        raise excerpt.error(f"cannot be read as an EDF file ({error})") from error
    if not continuous:
        raise excerpt.error("has gaps between its records (EDF+D). Save one unbroken part of it.")
    units = [unit.decode(encoding_of(unit)) for unit in written]
    index = excerpt.choose(names, units)
    signal, name = signals[index], names[index]
    if any(low == high for low, high in ranges[index]):
        raise excerpt.error(
            f"the channel {name} has no calibration: its least and greatest are equal"
        )
    scale, own = excerpt.scale(name, units[index]), signal.sampling_frequency
    rate, count = excerpt.checked_rate(own), file.num_data_records * signal.samples_per_data_record
    wanted = excerpt.samples(rate, count)
    values = signal.get_data_slice(wanted.start / own, wanted.stop / own)
    return excerpt.recording(name, rate, count, np.asarray(values) * scale)
