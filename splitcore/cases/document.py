"""From the bytes of a case file to mappings, lists and text.

Every scalar stays text, or None if it is empty. YAML 1.1 would guess its type, and takes 1e-3 for a word, 010 for
eight and `no` for False; here the setting decides how its text is read.
"""

import codecs
import re
from itertools import pairwise
from typing import Any

import yaml

from splitcore.errors import InputError

MOST_BYTES = 100_000
MOST_NESTING = 20
MOST_ALIASES = 100
MOST_VALUES = 20_000

_MARKS = [  # UTF-32 first: its mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": "", "\x1a": ""})
_QUOTED_OR_TUPLE = re.compile(r""""[^"\n]*"|'[^'\n]*'|#.*|(?P<opening>(?:: +|^ *- +|[\[,] *)\()""", re.MULTILINE)
_QUOTE = "within [] or {} a comma ends a value, so put a formula that has one in quotes"


def require_size(content: str | bytes) -> None:
    if len(content) > MOST_BYTES:
        raise InputError(f"a case file may have at most {MOST_BYTES:,} bytes; put large data in a .npy file")


def decoded(data: bytes) -> str:
    """The text, however it was saved."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"it starts as {encoding.upper()} but does not go on so; save it as UTF-8") from None
        # Keys and numbers are ASCII in every code page. A wrong guess can only spoil a comment or the name of a file.
        text = data.decode("cp1252", errors="replace")
    return re.sub("\r+\n|\r", "\n", text).translate(_INVISIBLE)


def load(text: str) -> dict[str, Any]:
    require_size(text)
    text = _tuples_as_lists(_without_tabs(text))
    try:
        _check_limits(text)
        documents = [_Builder().value(node, 0) for node in yaml.compose_all(text, yaml.SafeLoader)]
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(error, text)) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("it is not text; give a case file in YAML, or a result made from one") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("it holds several documents, parted by ---; keep one case in a file")
    if not documents or not isinstance(documents[0], dict):
        raise InputError("it must hold lines of the form `key: value`: equation, grid, initial, t_end and dt")
    return documents[0]


def dump(settings: dict[str, Any]) -> str:
    """Text that `load` reads back as these settings."""
    return yaml.dump(settings, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _without_tabs(text: str) -> str:
    """YAML forbids tabs. They can stand for spaces unless both indent, when the depth depends on the editor."""
    indents = re.findall(r"(?m)^[ \t]+(?=[^\s#])", text)
    if {" ", "\t"} <= set("".join(indents)):
        raise InputError("it is indented with both tabs and spaces; use spaces alone")
    return text.replace("\t", "  ")


def _tuples_as_lists(text: str) -> str:
    """(48, 48), as Python has it, means [48, 48]. Round brackets that are a whole value and hold a comma are a list."""
    letters, done = list(text), 0
    for match in _QUOTED_OR_TUPLE.finditer(text):
        if match["opening"] and match.end() > done:
            done = _square_brackets(letters, match.end() - 1, 0)
    return "".join(letters)


def _square_brackets(letters: list[str], opening: int, depth: int) -> int:
    """Change the bracket at `opening` and its partner if they are a tuple, and those within it. Returns its end."""
    level, commas = 0, []
    for k in range(opening, len(letters)):
        level += {"(": 1, ")": -1}.get(letters[k], 0)
        if letters[k] == "," and level == 1:
            commas.append(k)
        if level == 0:
            break
    is_whole_value = re.match(r" *([,)\]}#\n]|$)", "".join(letters[k + 1 : k + 80]))
    if level == 0 and commas and is_whole_value and depth < MOST_NESTING:
        letters[opening], letters[k] = "[", "]"
        for before in (opening, *commas):
            entry = next(j for j in range(before + 1, k + 1) if not letters[j].isspace())
            if letters[entry] == "(":
                _square_brackets(letters, entry, depth + 1)
    return k + 1


def _check_limits(text: str) -> None:
    """Look at the stream of events first, since composing them recurses."""
    depth = aliases = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        if depth > MOST_NESTING:
            raise _fault(event, f"lists and mappings are nested more than {MOST_NESTING} deep; flatten them")
        if aliases > MOST_ALIASES:
            raise _fault(event, f"there are more than {MOST_ALIASES} aliases; write the values out")
        if getattr(event, "tag", None):
            raise _fault(event, "a case file takes no YAML tags (!…); write the plain value")


def _fault(place: Any, cause: str) -> InputError:
    return InputError(f"line {place.start_mark.line + 1}: {cause}")


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    mark = error.problem_mark or error.context_mark
    if error.context_mark and "simple key" in (error.context or ""):
        mark = error.context_mark
    lines = text.rstrip().split("\n")
    number = min(mark.line if mark else 0, len(lines) - 1)
    return (
        f"line {number + 1} ({lines[number].strip()[:60]!r}) is not valid YAML: {error.problem}; "
        "check the indentation, that brackets and quotes are closed, and that a space follows each colon"
    )


class _Builder:
    def __init__(self) -> None:
        self.count = 0

    def value(self, node: yaml.Node, depth: int) -> Any:
        self.count += 1
        if depth > MOST_NESTING or self.count > MOST_VALUES:
            raise _fault(
                node,
                f"with its aliases written out, it has more than {MOST_VALUES:,} values or {MOST_NESTING} levels; "
                "simplify it",
            )
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            _check_commas(node)
            return [self.value(entry, depth + 1) for entry in node.value]
        if node.tag.endswith(":null"):
            return None
        text = node.value.strip()
        return text[1:-1] if len(text) > 1 and text[0] in "“„‘" and text[-1] in "”“’" else text

    def mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            key, value = self.value(key_node, depth + 1), self.value(value_node, depth + 1)
            if not isinstance(key, str):
                raise _fault(key_node, "a key must be a plain word")
            if key in own:
                raise _fault(key_node, f"the key {key!r} is given twice, first on line {lines[key]}; remove one")
            if value is None and node.flow_style:
                _check_stray(key_node)
            own[key], lines[key] = value, key_node.start_mark.line + 1
        merged = own.pop("<<", {})
        if not isinstance(merged, dict):
            raise _fault(node, "<< must name one mapping")
        return merged | own


def _check_stray(key: yaml.Node) -> None:
    """In {omega: 0,5} YAML sees a key 5 without a value."""
    if key.value[:1].isdigit() and key.value.count(")") <= key.value.count("("):
        raise _fault(key, f"',{key.value}' looks like a decimal comma; write a point, or put a list in [brackets]")
    if ")" in key.value:
        raise _fault(key, _QUOTE)
    if ":" in key.value or "=" in key.value:
        raise _fault(key, f"write {key.value!r} as `key: value`, with a colon and a space")


def _check_commas(node: yaml.SequenceNode) -> None:
    """[64,64] is a list of two. In [0,5, 1,5] or [1,05] some commas are likelier decimal."""
    tight, spaced = [], False
    for left, right in pairwise(node.value if node.flow_style else []):
        if not (isinstance(left, yaml.ScalarNode) and isinstance(right, yaml.ScalarNode)):
            continue
        if not left.style and left.value.count("(") > left.value.count(")"):
            raise _fault(left, f"a bracket is left open in {left.value[:40]!r}; {_QUOTE}")
        if right.start_mark.index > left.end_mark.index + 1:
            spaced = True
        elif re.search(r"(?<![\w.])[0-9]+$", left.value[-40:]) and re.match(r"[0-9]+(?![0-9.])", right.value):
            tight.append((left, right))
    for left, right in tight:
        if spaced or re.match("0[0-9]", right.value):
            raise _fault(
                left,
                f"{left.value},{right.value} may have a decimal comma; write a point, or a space after each comma",
            )
