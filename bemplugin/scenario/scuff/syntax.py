"""The statements of a .scuffgeo file, each with its line. No other file is opened here."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bemplugin import limits
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.scenario.bodies import Rotation
from bemplugin.scenario.values import to_integer
from bemplugin.text import parse_real, shown, suggestion

EXTERIOR = "exterior"

_SECTIONS = ("OBJECT", "SURFACE", "REGION", "MATERIAL", "MEDIUM", "MESHPATH")
_KEYWORDS = {
    "OBJECT": ("MESHFILE", "MESHTAG", "DISPLACED", "ROTATED", "MATERIAL", "INSIDE", "ENDOBJECT"),
    "SURFACE": ("MESHFILE", "MESHTAG", "DISPLACED", "ROTATED", "REGIONS", "ENDSURFACE"),
    "MEDIUM": ("MATERIAL", "ENDMEDIUM"),
}
_OTHER_SPELLINGS = {
    "MESH_PATH": "MESHPATH",
    "PHYSICAL_REGION": "MESHTAG",
    "DISP": "DISPLACED",
    "ROT": "ROTATED",
}
_NO_SURFACE_LAW = "give the layer a thickness and a material, or leave this out for a perfect conductor"
_UNSUPPORTED = {
    "LATTICE": "bodies here are finite, with no periodic images",
    "SUBSTRATE": "give the layers as the scenario's substrate",
    "SURFACE_CONDUCTIVITY": _NO_SURFACE_LAW,
    "SURFACE_IMPEDANCE": _NO_SURFACE_LAW,
}


@dataclass(frozen=True)
class Text:
    """Some words of a file, and where they stand."""

    text: str
    place: str  # file:line

    @property
    def key(self) -> str:
        """As a name, whose letter case does not matter."""
        return self.text.casefold()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    @contextmanager
    def blame(self, subject: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(f"{subject}: {error}" if subject else str(error)) from None


@dataclass(frozen=True)
class Pose:
    """A turn about the origin, and then a shift in µm."""

    rotation: Rotation | None = None
    shift: tuple[float, ...] = (0.0, 0.0, 0.0)

    @property
    def matrix(self) -> Reals:
        return self.rotation.matrix() if self.rotation else np.eye(3)

    def displaced(self, by: list[float]) -> "Pose":
        return Pose(self.rotation, tuple(old + new for old, new in zip(self.shift, by, strict=True)))

    def rotated(self, by: Rotation) -> "Pose":
        turn = by.matrix()
        with np.errstate(all="ignore"):
            shift = tuple((turn @ self.shift).tolist())
        return Pose(Rotation.of(turn @ self.matrix) if self.rotation else by, shift)


@dataclass(eq=False)
class Section:
    """An OBJECT or a SURFACE."""

    kind: str
    name: Text
    mesh_file: Text
    tag: int | None
    pose: Pose
    material: Text | None
    inside: Text | None
    regions: tuple[Text, ...]


@dataclass(frozen=True)
class Region:
    name: Text
    material: Text


@dataclass(frozen=True)
class Definition:
    """A MATERIAL section. Its lines stay unread, since a file may hold a broken one that nothing uses."""

    name: Text
    lines: tuple[Text, ...]


@dataclass
class ScuffFile:
    sections: list[Section] = field(default_factory=list)
    regions: dict[str, Region] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    medium: Text | None = None
    mesh_paths: list[str] = field(default_factory=list)


def parse_scuff(text: str, label: str) -> ScuffFile:
    """Also reads a matprop.dat, which has MATERIAL sections only."""
    file, lines = ScuffFile(), _lines(text, label)
    for line in lines:
        word, rest = _statement(line)
        if word in ("OBJECT", "SURFACE"):
            name = rest if rest.text else Text(f"Surface_{len(file.sections) + 1}", line.place)
            file.sections.append(_section(word, name, lines))
        elif word == "REGION":
            _add_region(file, rest)
        elif word == "MATERIAL":
            # Of two definitions SCUFF-EM takes the first.
            file.definitions.setdefault(rest.key, _definition(_argument(word, rest), lines))
        elif word == "MEDIUM":
            for inner, material in _statements_of(word, rest, lines):
                file.medium = _argument(inner, material)
        elif word == "MESHPATH":
            file.mesh_paths.append(_argument(word, rest).text)
        else:
            raise line.error(f"unknown keyword {shown(word)}; {suggestion(word, _SECTIONS)}")
        if max(len(file.sections), len(file.regions), len(file.mesh_paths)) > limits.MAX_BODIES:
            raise line.error(f"past the limit of {limits.MAX_BODIES:,} {word} statements")
    return file


def _lines(text: str, label: str) -> Iterator[Text]:
    if text.count("\n") > limits.MAX_IMPORTED_LINES:
        raise InputError(f"{label}: the file is past the limit of {limits.MAX_IMPORTED_LINES:,} lines")
    for number, line in enumerate(text.split("\n"), 1):
        # A file's name may hold a #.
        if content := re.split(r"(?<!\S)#", line, maxsplit=1)[0].strip():
            yield Text(content, f"{label}:{number}")


def _statement(line: Text) -> tuple[str, Text]:
    """The keyword in capitals, and what follows it."""
    first, *rest = line.text.split(maxsplit=1)
    word = _OTHER_SPELLINGS.get(first.upper(), first.upper())
    if word in _UNSUPPORTED:
        raise line.error(f"{word} is not supported; {_UNSUPPORTED[word]}")
    return word, Text("".join(rest), line.place)


def _argument(word: str, rest: Text) -> Text:
    if not (unquoted := rest.text.strip("\"'")):
        raise rest.error(f"{word} needs a name after it")
    return Text(unquoted, rest.place)


def _statements_of(kind: str, start: Text, lines: Iterator[Text]) -> Iterator[tuple[str, Text]]:
    ends = ("ENDMEDIUM",) if kind == "MEDIUM" else ("ENDOBJECT", "ENDSURFACE")
    for line in lines:
        word, rest = _statement(line)
        if word in ends:
            return
        if word in _KEYWORDS[kind]:
            yield word, rest
        elif word in _SECTIONS and word not in ("MATERIAL", "REGION"):
            break
        else:
            raise line.error(f"unknown keyword {shown(word)} in {kind}; {suggestion(word, _KEYWORDS[kind])}")
    raise start.error(f"this {kind} has no END{kind}")


def _section(kind: str, name: Text, lines: Iterator[Text]) -> Section:
    given: dict[str, Text] = {}
    pose, tag = Pose(), -1
    for word, rest in _statements_of(kind, name, lines):
        if word in ("DISPLACED", "ROTATED"):
            with rest.blame(word):
                pose = _moved(pose, word, rest.text.split())
        elif word == "MESHTAG":
            with rest.blame(word):
                tag = to_integer(rest.text)
        else:
            given[word] = _argument(word, rest)
    if "MESHFILE" not in given:
        raise name.error(f"{kind} {shown(name.text)} has no MESHFILE")
    sides = given.get("REGIONS", Text(EXTERIOR, name.place))
    regions = tuple(Text(side, sides.place) for side in sides.text.split())
    if not 1 <= len(regions) <= 2 or len({side.key for side in regions}) < len(regions):
        raise sides.error(
            "REGIONS takes the two different regions that a surface parts, or one for a conductor"
        )
    mesh_file, material, inside = given["MESHFILE"], given.get("MATERIAL"), given.get("INSIDE")
    return Section(kind, name, mesh_file, None if tag == -1 else tag, pose, material, inside, regions)


def _moved(pose: Pose, word: str, values: list[str]) -> Pose:
    if word == "DISPLACED":
        if len(values) != 3:
            raise InputError("expected DISPLACED x y z")
        return pose.displaced(list(map(parse_real, values)))
    if len(values) != 5 or values[1].upper() != "ABOUT":
        raise InputError("expected ROTATED degrees ABOUT x y z")
    turn: dict[str, Any] = {"axis": values[2:], "degrees": values[0]}
    return pose.rotated(Rotation(**turn))


def _add_region(file: ScuffFile, rest: Text) -> None:
    words = rest.text.split(maxsplit=2)
    if len(words) < 3 or words[1].upper() != "MATERIAL":
        raise rest.error("expected REGION name MATERIAL material")
    name, material = Text(words[0], rest.place), _argument("MATERIAL", Text(words[2], rest.place))
    if name.key == EXTERIOR:
        file.medium = material
    elif name.key in file.regions:
        raise name.error(f"duplicate REGION {shown(name.text)}, first at {file.regions[name.key].name.place}")
    else:
        file.regions[name.key] = Region(name, material)


def _definition(name: Text, lines: Iterator[Text]) -> Definition:
    inner: list[Text] = []
    for line in lines:
        if line.text.upper().startswith("ENDMATERIAL"):
            return Definition(name, tuple(inner))
        if line.text.split()[0].upper() in _SECTIONS and "=" not in line.text:
            break
        inner.append(line)
    raise name.error("this MATERIAL has no ENDMATERIAL")
