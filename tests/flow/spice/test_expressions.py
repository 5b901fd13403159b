import pytest

from flow.spice.expressions import ExpressionError, Scope

PARAMS = {"w": "2", "twice": "{2 * W}", "loop": "other", "other": "loop + 1"}
FUNCTIONS = {"half": (("x",), "{x / 2}"), "bomb": (("n",), "n ? bomb(n - 1) + bomb(n - 1) : 1")}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("650000u", 0.65),
        ("1e+06u", 1),
        ("1MEG", 1e6),
        ("1M", 1e-3),
        ("10fF", 1e-14),
        ("2.5µm", 2.5e-6),
        ("'int((3 + 2) / 2) * w * 0.29'", 1.16),
        ("{twice + 1} * 2", 10),
        ("8 - 3 - 2", 3),
        ("1 + 2 * 3 ** 2", 19),
        ("-2 ^ 2", -4),
        ("2 ** -1", 0.5),
        ("w >= 2 && !(w == 3) ? max(1, 4) : 1 / 0", 4),
        ("half(twice)", 2),
        ("agauss(3, 1, 1)", 3),
    ],
)
def test_value(text, value):
    assert Scope(PARAMS, FUNCTIONS).evaluate(text) == pytest.approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("width", "no .param defines width"),
        ("loop", "in terms of itself"),
        ("1 / 0", "no value"),
        ("9 ** 999", "no value"),
        ("1e999", "no finite value"),
        ("(1 + 2", "is missing"),
        ("1 +", "ends too soon"),
        ("1,500", "out of place"),
        ("exit(1)", "no function exit"),
        ("w.real", "out of place"),
        ("(" * 2000 + "1" + ")" * 2000, "nested too deeply"),
        ("bomb(40)", "too often"),
    ],
    ids=lambda text: text[:20],
)
def test_refusal(text, reason):
    with pytest.raises(ExpressionError, match=reason):
        Scope(PARAMS, FUNCTIONS).evaluate(text)
