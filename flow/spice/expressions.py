"""SPICE numbers and parameter expressions. They are parsed here, and never handed to Python."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import lru_cache

_SCALES = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_SCALES |= {"a": -18, "µ": -6, "μ": -6}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|[tgkmuµμnpfa])?[a-z]*")
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?\w*|[a-z_]\w*|\*\*|[<>=!]=|&&|\|\||[^\s'\"]")
_BRACES = str.maketrans("{}", "()")

_POWER = 7
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (1, lambda a, b: bool(a or b)),
    "&&": (2, lambda a, b: bool(a and b)),
    "==": (3, operator.eq),
    "!=": (3, operator.ne),
    "<": (4, operator.lt),
    "<=": (4, operator.le),
    ">": (4, operator.gt),
    ">=": (4, operator.ge),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    "/": (6, operator.truediv),
    "%": (6, math.fmod),
    "**": (_POWER, math.pow),
    "^": (_POWER, math.pow),
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "floor", "ceil")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "tanh", "pow")},
    "abs": abs,
    "min": min,
    "max": max,
    "int": math.trunc,
    "nint": round,
    "ln": math.log,
    "pwr": lambda base, power: math.pow(abs(base), power),
    "sgn": lambda value: (value > 0) - (value < 0),
    # A quantity that varies stands at its mean, unless the scope has numbers to draw.
    **dict.fromkeys(("agauss", "gauss", "aunif", "unif"), lambda mean, *_: mean),
}
_MAX_CALLS = 10_000  # of `.func` functions, which may call each other without end

Draw = Callable[[], float]  # gives standard normal numbers
Expression = Callable[["Scope"], float]
Functions = Mapping[str, tuple[tuple[str, ...], str]]  # argument names and body


class ExpressionError(ValueError):
    """Text that has no value."""


def number(text: str) -> float | None:
    """A literal such as `1.5`, `650000u` or `10fF`."""
    if not (found := _NUMBER.fullmatch(text.lower())):
        return None
    exponent = _SCALES.get(found[2], 0)
    value: float = float(found[1]) * 10 ** max(exponent, 0) / 10 ** max(-exponent, 0)
    return value


class Scope:
    """Parameters by lower-case name, each worked out when it is first used."""

    def __init__(self, definitions: Mapping[str, str], functions: Functions) -> None:
        self._definitions = definitions
        self._functions = functions
        self._parent: Scope | None = None
        self._root = self
        self._values: dict[str, float] = {}
        self._pending: set[str] = set()
        self._calls = 0
        self._draw: Draw | None = None

    def inner(
        self, definitions: Mapping[str, str], values: Mapping[str, float], draw: Draw | None = None
    ) -> "Scope":
        """The scope of a call, whose `values` overrule the callee's own `definitions`."""
        scope = Scope(definitions, self._functions)
        scope._parent, scope._root, scope._values = self, self._root, dict(values)
        scope._draw = draw or self._draw
        return scope

    def evaluate(self, text: str) -> float:
        self._root._calls = 0
        try:
            value = float(_parsed(text)(self))
        except ExpressionError:
            raise
        except RecursionError:
            raise ExpressionError("it is nested too deeply") from None
        except (ArithmeticError, ValueError, TypeError) as error:
            raise ExpressionError(f"it has no value ({error})") from None
        if not math.isfinite(value):
            raise ExpressionError("it has no finite value")
        return value

    def value(self, name: str) -> float:
        if name in self._values:
            return self._values[name]
        if name in self._definitions and name not in self._pending:
            self._pending.add(name)
            try:
                self._values[name] = _parsed(self._definitions[name])(self)
            finally:
                self._pending.remove(name)
            return self._values[name]
        if name in self._pending and not (self._parent and self._parent._defines(name)):
            raise ExpressionError(f"parameter {name} is defined in terms of itself")
        if self._parent is None:
            raise ExpressionError(f"no .param defines {name}")
        return self._parent.value(name)

    def _defines(self, name: str) -> bool:
        own = name in self._values or name in self._definitions
        return own or (self._parent is not None and self._parent._defines(name))

    def call(self, name: str, arguments: list[float]) -> float:
        if self._draw and name in ("agauss", "gauss"):
            mean, spread, sigmas = arguments
            step = spread / sigmas * self._draw()
            return mean + step if name == "agauss" else mean * (1 + step)
        if name not in self._functions:
            if name not in _FUNCTIONS:
                raise ExpressionError(f"there is no function {name}")
            return float(_FUNCTIONS[name](*arguments))
        self._root._calls += 1
        if self._root._calls > _MAX_CALLS:
            raise ExpressionError("its functions call each other too often")
        names, body = self._functions[name]
        return _parsed(body)(self.inner({}, dict(zip(names, arguments, strict=True))))


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Expression:
    tokens = _TOKEN.findall(text.lower().translate(_BRACES))[::-1]
    expression = _choice(tokens)
    if tokens:
        raise ExpressionError(f"`{tokens[-1]}` is out of place")
    return expression


def _take(tokens: list[str], token: str, *, required: bool = False) -> bool:
    if tokens[-1:] == [token]:
        tokens.pop()
        return True
    if required:
        raise ExpressionError(f"a `{token}` is missing")
    return False


def _choice(tokens: list[str]) -> Expression:
    condition = _binary(tokens, 1)
    if not _take(tokens, "?"):
        return condition
    chosen = _choice(tokens)
    _take(tokens, ":", required=True)
    otherwise = _choice(tokens)
    return lambda scope: chosen(scope) if condition(scope) else otherwise(scope)


def _binary(tokens: list[str], weakest: int) -> Expression:
    left = _operand(tokens)
    while tokens and tokens[-1] in _OPERATORS and _OPERATORS[tokens[-1]][0] >= weakest:
        strength, function = _OPERATORS[tokens.pop()]
        left = _applied(function, left, _binary(tokens, strength + 1))
    return left


def _applied(function: Callable[..., float], left: Expression, right: Expression) -> Expression:
    return lambda scope: function(left(scope), right(scope))


def _operand(tokens: list[str]) -> Expression:
    if not tokens:
        raise ExpressionError("it ends too soon")
    token = tokens.pop()
    if token in ("-", "+", "!"):
        signs: dict[str, Callable[..., float]] = {"-": operator.neg, "+": operator.pos}
        sign, signed = signs.get(token, operator.not_), _binary(tokens, _POWER)
        return lambda scope: float(sign(signed(scope)))
    if token == "(":
        inner = _choice(tokens)
        _take(tokens, ")", required=True)
        return inner
    if (literal := number(token)) is not None:
        return lambda _: literal
    if not token.isidentifier():
        raise ExpressionError(f"`{token}` is out of place")
    if not _take(tokens, "("):
        return lambda scope: scope.value(token)
    arguments = [_choice(tokens)]
    while _take(tokens, ","):
        arguments.append(_choice(tokens))
    _take(tokens, ")", required=True)
    return lambda scope: scope.call(token, [argument(scope) for argument in arguments])
