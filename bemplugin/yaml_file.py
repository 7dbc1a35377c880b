"""YAML read as plain data, within limits, with the line of every key."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.text import keyword, shown

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"nested deeper than the limit of {limits.MAX_NESTING} levels"
_NULLS = ("", "~", "null", "Null", "NULL")
_KEYS_OF_NAMES = ("name", "body", "source", "bodies")
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", re.IGNORECASE)


class Unquoted(str):
    """A scalar typed without quotes. It stays text, so `010`, `no` and `1e16` mean what their key expects."""


@dataclass
class Lines:
    """The line on which a value starts, and those of its keys or items."""

    line: int
    below: dict[str | int, "Lines"] = field(default_factory=dict)

    def find(self, path: Sequence[str | int]) -> int:
        """The line of the nearest key on this path that exists."""
        lines = self
        for key in path:
            spelled = {keyword(str(typed)): below for typed, below in lines.below.items()}
            nearer = lines.below.get(key) or spelled.get(keyword(str(key)))
            # A single item may stand for a list of one.
            if nearer is None and key != 0:
                break
            lines = nearer or lines
        return lines.line


def parse_yaml(text: str, label: str) -> tuple[Any, Lines]:
    """Dicts, lists, text and None. Errors start with `label` and the line."""
    text = re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])\xa0", lambda spaces: " " * len(spaces[0]), text)
    if text.lstrip().startswith("{"):
        text = _SURROGATE_PAIR.sub(_joined_pair, text)
    try:
        return _Builder(yaml.parse(text, _PARSER), label).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, label)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(max(error.character, 0))), 0)) + 1
        raise InputError(f"{label}:{line}: a control character is not allowed in YAML") from None


def _joined_pair(pair: re.Match[str]) -> str:
    """JSON escapes a character beyond U+FFFF in two halves, which YAML does not read."""
    return bytes.fromhex(pair[1] + pair[2]).decode("utf-16-be")


def _syntax_message(error: yaml.MarkedYAMLError, text: str, label: str) -> str:
    index = error.problem_mark.line if error.problem_mark else 0
    typed = "".join(text.split("\n")[index : index + 1])
    cause = str(error.problem)
    if re.match(r" *\t", typed):
        cause = "indent with spaces, not tabs"
    elif "nesting" in cause:
        cause = _TOO_DEEP
    elif "cannot start" in cause:
        cause = f"{shown(typed.strip())} has a character that needs quotes, or does not belong here"
    elif "escape" in cause or "hexdecimal" in cause:
        cause += "; write paths with / or in single quotes"
    elif error.context_mark and error.context_mark.line != index:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"{label}:{index + 1}: not valid YAML: {cause}"


class _Builder:
    """Works on the parser's events, so that a limit stops it before the rest is read."""

    def __init__(self, events: Iterator[Any], label: str) -> None:
        self.events, self.label = events, label
        self.anchors: dict[str, tuple[Any, Lines, int]] = {}
        self.nodes = 0

    def document(self) -> tuple[Any, Lines]:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value, lines = self.node(event, depth=0)
                if value is not None and found:
                    raise self.error(lines.line, "a second YAML document starts here; keep one in a file")
                found = found if value is None else (value, lines)
        if found is None:
            raise InputError(f"{self.label}: the file is empty")
        return found

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.label}:{line}: {message}")

    def count(self, nodes: int, line: int) -> None:
        self.nodes += nodes
        if self.nodes > limits.MAX_YAML_NODES:
            raise self.error(line, f"past the limit of {limits.MAX_YAML_NODES:,} values, aliases expanded")

    def node(self, event: Any, depth: int, is_name: bool = False) -> tuple[Any, Lines]:
        lines = Lines(event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), lines.line, depth)
        if depth > limits.MAX_NESTING:
            raise self.error(lines.line, _TOO_DEEP)
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", event.tag):
            raise self.error(lines.line, f"the YAML tag {shown(event.tag)} is not allowed; quote any text")
        before = self.nodes
        self.count(1, lines.line)
        value: Any
        if isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(lines, depth + 1)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.sequence(lines, depth + 1, is_name)
        elif event.style or str(event.tag).endswith("str"):
            value = event.value
        else:
            is_null = event.value in _NULLS and not (is_name and event.value)
            value = None if is_null else Unquoted(event.value)
        if event.anchor:
            self.anchors[event.anchor] = (value, lines, self.nodes - before)
        return value, lines

    def alias(self, anchor: str, line: int, depth: int) -> tuple[Any, Lines]:
        if anchor not in self.anchors:
            raise self.error(line, f"the alias *{anchor} has no finished anchor &{anchor} above it")
        value, lines, nodes = self.anchors[anchor]
        self.count(nodes, line)
        if depth + _height(lines) > limits.MAX_NESTING:
            raise self.error(line, _TOO_DEEP)
        return value, Lines(line, lines.below)

    def until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def sequence(self, lines: Lines, depth: int, of_names: bool) -> list[Any]:
        items = []
        for index, event in enumerate(self.until_end()):
            item, lines.below[index] = self.node(event, depth, of_names)
            items.append(item)
        return items

    def mapping(self, lines: Lines, depth: int) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for event in self.until_end():
            key, at = self.node(event, depth, is_name=True)
            if not isinstance(key, str):
                raise self.error(at.line, "a key must be plain text")
            if key in values:
                raise self.error(
                    at.line, f"duplicate key {shown(key)}, first on line {lines.below[key].line}"
                )
            value, inner = self.node(next(self.events), depth, keyword(key) in _KEYS_OF_NAMES)
            if value is None:
                self.check_lone_key(key, at.line)
            values[str(key)], lines.below[str(key)] = value, Lines(at.line, inner.below)
        return self.merged(values, lines) if "<<" in values else values

    def check_lone_key(self, key: str, line: int) -> None:
        """Two slips inside { } are valid YAML for a key with no value."""
        if re.match(r"[0-9]", key):
            raise self.error(line, f"{shown(key)} has no key; write decimals with a point, and lists in [ ]")
        if ":" in key:
            raise self.error(line, f"put a space after the colon in {shown(key)}")

    def merged(self, values: dict[str, Any], lines: Lines) -> dict[str, Any]:
        given, at = values.pop("<<"), lines.below.pop("<<")
        for base, inner in (
            zip(given, at.below.values(), strict=True) if isinstance(given, list) else [(given, at)]
        ):
            if not isinstance(base, dict):
                raise self.error(at.line, "<< merges keys and values only")
            values, lines.below = base | values, inner.below | lines.below
        return values


def _height(lines: Lines) -> int:
    return 1 + max(map(_height, lines.below.values())) if lines.below else 0
