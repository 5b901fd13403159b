"""replay.json: how faithfully a cell played a recording. Values are in SI units."""

from pydantic import Field

from flow.results.record import Number, Record


class Replayed(Record):
    """Errors are referred to the input, and leave out the mean, which no such amplifier passes."""

    cell: str
    setting: str = ""
    die: int | None = None
    recording: str
    channel: str
    rate: float
    start: float
    seconds: float
    offset: float = 0.0
    offset_at: float | None = None
    hum: float = 0.0  # peak to peak, on the body
    mains: float | None = None
    gain: float  # in dB
    low_cutoff: float
    high_cutoff: float
    input_rms: float
    error_rms: float  # of the output over the gain, against the recording
    error_peak: float
    correlation: Number = None
    residual_rms: float  # what the pass band does not explain: hum, distortion and recovery
    noise_rms: Number = None  # the cell's own, up to half the sampling rate
    hum_rms: Number = None
    output_min: float
    output_max: float
    clipped_seconds: float
    notes: list[str] = Field(default_factory=list)
    others: list["Replayed"] = Field(default_factory=list)  # the second channel's, and so on
