from flow.results import Run
from flow.sizing.between_channels import measured_between
from flow.sizing.keys import DIE
from flow.spec import load_spec

SPEC = load_spec("emg_recorder")


def run(mismatch, seed=None):
    metrics = {"gain_mismatch": mismatch, "crosstalk": -70.0}
    return Run(process="tt", supply=1.8, temperature=27, seed=seed, metrics=metrics)


def test_equal_channels_say_nothing_of_the_spread_of_gain():
    assert [key.name for key in measured_between(SPEC, [run(0.001)])] == ["crosstalk"]


def test_a_die_past_the_limit_moves_the_aim_and_is_no_miss_by_itself():
    found = measured_between(SPEC, [run(0.001), run(0.4, seed=1), run(1.4, seed=2)])
    (margin,) = (each for key, each in found.items() if key.corner == DIE)
    assert margin.value < 0
    assert not margin.missed
