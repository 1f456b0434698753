"""Read a formula: arithmetic only, by a grammar of our own, so that no text ever reaches Python's evaluator.

    comparison = sum (("<" | "<=" | ">" | ">=") sum)*
    sum        = product (("+" | "-") product)*
    product    = signed (("*" | "/") signed)*
    signed     = ("+" | "-") signed | atom ("^" signed)?
    atom       = number | name | name "(" comparison ("," comparison)* ")" | "(" comparison ")"

The text is parsed once, into closures. All numbers are doubles, so no power can take long.
"""

import inspect
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from splitcore.cases.nodes import Node, applied, chained, finite
from splitcore.cases.vocabulary import COMPARISONS, CONSTANTS, FUNCTIONS, PRODUCTS, SUMS
from splitcore.errors import InputError, suggestion

MOST_CHARACTERS = 10_000
MOST_NESTING = 40
LARGEST_POWER = 1000
LONGEST_QUOTED = 80  # characters of a formula in a message
TIME = -1  # the place of t among a formula's arguments

_DIGITS = "[0-9]+(?:_[0-9]+)*"  # 1_000, as in Python
_NUMBER = rf"(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eEdD][+-]?[0-9]+)?(?:[ijJ](?!\w))?"  # 1d-3, as in Fortran
_TOKEN = re.compile(rf"(?P<number>{_NUMBER})|(?P<name>[^\W\d]\w*)|\*\*|<=|>=|\S")
_VARIABLE = re.compile("[txyzv]|x[0-9]+")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "π": " pi ", "≤": "<=", "≥": ">="}
)


@dataclass(frozen=True, repr=False)
class Formula:
    """A function of `ndim` coordinates, and of t if it `depends_on_time`. Its signature says so to the engine."""

    text: str
    ndim: int
    depends_on_time: bool
    node: Node = field(compare=False)
    of_density: bool = False  # it takes the density n before the coordinates
    coordinates_needed: int = 0  # it uses none after the first so many

    takes_many_times = True  # t may be an array

    @property
    def constant(self) -> float | complex | None:
        """The value, if the formula has no variable."""
        return None if callable(self.node) else self.node.item()

    @property
    def __signature__(self) -> inspect.Signature:
        names = ["n"] if self.of_density else []
        names += [f"x{j + 1}" for j in range(self.ndim)]
        if self.depends_on_time:
            names.append("t")
        return inspect.Signature([inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names])

    def __call__(self, *arguments: Any, t: float | None = None) -> Any:
        if not callable(self.node):
            return self.node
        values = [np.float64(each) for each in (arguments if t is None else (*arguments, t))]
        # The branch that `where` discards may be undefined. What is not finite in the end, the engine refuses.
        with np.errstate(all="ignore"):
            return self.node(values)

    def __repr__(self) -> str:
        return self.text


def parse(text: str, ndim: int = 0, time: bool | float = False, of_density: bool = False) -> Formula:
    """A formula in `ndim` coordinates. `time` says whether it may use t, or is the value at which t is held."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the formula is longer than {MOST_CHARACTERS:,} characters; shorten it, or use Python")
    names: dict[str, Node] = dict(CONSTANTS)
    axis_of: dict[str, int] = {}
    first = 0
    if of_density:
        names["n"], first = operator.itemgetter(0), 1
    for j in range(ndim):
        aliases = [f"x{j + 1}", *"xyz"[j : j + 1]]
        axis_of |= dict.fromkeys(aliases + [alias.upper() for alias in aliases], j)
    if ndim == 2:
        axis_of["v"] = axis_of["x2"]
    names |= {name: operator.itemgetter(first + j) for name, j in axis_of.items()}
    if time is not False:
        names["t"] = operator.itemgetter(TIME) if time is True else np.float64(time)
    try:
        parser = _Parser(_plain(text), names)
        with np.errstate(all="ignore"):
            node = parser.whole()
    except InputError as error:
        shown = text if len(text) <= LONGEST_QUOTED else text[: LONGEST_QUOTED - len("...")] + "..."
        raise InputError(f"cannot read {shown!r}: {error}") from None
    needed = max((j + 1 for name, j in axis_of.items() if name in parser.used), default=0)
    return Formula(text, ndim, time is True and "t" in parser.used, node, of_density, needed)


def _plain(text: str) -> str:
    """What is pasted from a paper, in the signs of a keyboard: x₁² − π becomes x1^(2) - pi."""
    text = re.sub("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^(\g<0>)", text)
    text = re.sub("[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹₀-₉]", lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return text.translate(_TYPOGRAPHY)


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Node]) -> None:
        if re.fullmatch(r"[-+\s]*[0-9.]+,[0-9]+([eE][+-]?[0-9]+)?\s*", text):
            raise InputError("it has a decimal comma; write a point, as in 0.5, or a list in brackets, as in [1, 2]")
        self.tokens = list(_TOKEN.finditer(text))
        self.names, self.position, self.depth = names, 0, 0
        self.used: set[str] = set()

    def whole(self) -> Node:
        if not self.tokens:
            raise InputError("it is empty; write a number or a formula")
        node = self.comparison()
        if self.position < len(self.tokens):
            raise self.unexpected()
        return node

    def peek(self) -> str:
        return self.tokens[self.position][0] if self.position < len(self.tokens) else ""

    def take(self, *signs: str) -> str | None:
        if (sign := self.peek()) not in signs:
            return None
        self.position += 1
        return sign

    def comparison(self) -> Node:
        """a < b < c means that both hold."""
        left, holds = self.sum(), []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            holds.append(applied(COMPARISONS[sign], left, right))
            left = right
            if len(holds) > 2:
                raise InputError("it chains more than two comparisons; multiply them, as in (a < b) * (b < c)")
        return chained(holds[0], [(operator.mul, each) for each in holds[1:]]) if holds else left

    def sum(self) -> Node:
        return self.sequence(self.product, SUMS)

    def product(self) -> Node:
        return self.sequence(self.signed, PRODUCTS)

    def sequence(self, operand: Callable[[], Node], operators: Mapping[str, Callable[..., Any]]) -> Node:
        first, rest = operand(), []
        while sign := self.take(*operators):
            rest.append((operators[sign], operand()))
        return chained(first, rest)

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MOST_NESTING:
            raise InputError(f"brackets, signs and powers are nested more than {MOST_NESTING} deep; simplify it")
        if sign := self.take("+", "-"):
            node = self.signed() if sign == "+" else applied(operator.neg, self.signed())
        else:
            node = self.atom()
            if self.take("^", "**"):
                exponent = self.signed()
                if not callable(exponent) and abs(exponent) > LARGEST_POWER:
                    raise InputError(f"the exponent of a power may be at most {LARGEST_POWER} in size")
                node = applied(operator.pow, node, exponent)
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.take("("):
            return self.bracketed(1, "a bracket")[0]
        if not self.peek() or self.tokens[self.position].lastgroup is None:
            raise self.unexpected()
        token = self.tokens[self.position]
        self.position += 1
        word = token[0]
        if token.lastgroup == "number":
            size = float(word.lower().replace("d", "e").rstrip("ij"))
            return finite(np.complex128(complex(0, size)) if word[-1] in "ijJ" else np.float64(size))
        if function := FUNCTIONS.get(word.lower()):
            if not self.take("("):
                raise InputError(f"{word} is a function; write {word}(…)")
            return applied(function.apply, *self.bracketed(function.arguments, word))
        # T, E, I and V are left unknown: they are likelier a temperature or a field than t, e, i and v.
        name = "pi" if word.lower() == "pi" else word
        if name not in self.names:
            raise InputError(self.unknown(word))
        self.used.add(name)
        return self.names[name]

    def bracketed(self, count: int, owner: str) -> list[Node]:
        nodes = [self.comparison()]
        while self.take(","):
            nodes.append(self.comparison())
        if not self.take(")"):
            raise self.unexpected()
        if len(nodes) != count:
            hint = "; if that is a decimal comma, write a point" if len(nodes) > count else ""
            values = "value" if count == 1 else "values"
            raise InputError(f"{owner} takes {count} {values}, not {len(nodes)}{hint}")
        return nodes

    def unknown(self, word: str) -> str:
        variables = [name for name in self.names if name not in CONSTANTS and name.islower()]
        allowed = f"the variables here are {', '.join(variables)}" if variables else "this must be a constant"
        if self.peek() == "(":
            return f"there is no function {word!r}; {suggestion(word, FUNCTIONS)}"
        if self.peek() == ".":
            return f"{word!r} is unknown: a formula is arithmetic, not Python; write exp(x), pi and so on bare"
        if _VARIABLE.fullmatch(word):
            return f"it cannot depend on {word}: {allowed}"
        if word.lower() in ("inf", "infinity"):
            return "it must be finite; for a wall use a height far above the energy, such as 1e3 times it"
        near = suggestion(word, [*variables, *CONSTANTS])
        return f"{word!r} is unknown: {allowed}" + (f"; {near}" if near.endswith("?") else "")

    def unexpected(self) -> InputError:
        sign = self.peek()
        before = self.tokens[self.position - 1][0] if self.position else ""
        if not sign:
            return InputError("it ends too soon; look for a bracket left open (within [] or {}, quote the formula)")
        if sign == ",":
            return InputError("it has a stray comma; for a decimal comma write a point, and put a list in [brackets]")
        is_a_word = self.tokens[self.position].lastgroup == "name" and not _VARIABLE.fullmatch(sign)
        follows_a_value = before.lower() in ("pi", ")") or re.fullmatch(_NUMBER, before)
        is_a_unit = sign == "°" or (is_a_word and sign not in self.names and sign.lower() not in (*FUNCTIONS, "pi"))
        if follows_a_value and is_a_unit:
            return InputError(f"numbers have no units here; drop {sign!r}, and give all in one system of units")
        if sign == "(" or self.tokens[self.position].lastgroup:
            return InputError(f"an operator is missing between {before!r} and {sign!r}; write * for a product")
        place = f"after {before!r}" if before else "at the start"
        return InputError(f"{sign!r} cannot stand {place}; a formula has numbers, names, + - * / ^ < > and ( )")
