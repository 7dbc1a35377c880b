"""Abaqus and CalculiX input. meshio would lose all but the last part's nodes, and ignore placements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import Kind, NodeNumbers, Part, RawMesh
from bemplugin.geometry.readers.stream import decoded, integers, plain, reals, whole
from bemplugin.geometry.readers.vtk_cells import HEXAHEDRON, PYRAMID, QUAD, TETRAHEDRON, TRIANGLE, WEDGE

_TYPES = {  # a pattern whose group is the number of nodes, and the kind for each number
    r"(?:[A-Z]*C3D|COH3D|SC)(\d+)": {4: TETRAHEDRON, 10: TETRAHEDRON, 5: PYRAMID, 6: WEDGE, 15: WEDGE}
    | {8: HEXAHEDRON, 20: HEXAHEDRON},
    r"(?:D?S|STRI|(?:SF)?M3D|R3D|CP[SE]|DC2D)(\d)": {3: TRIANGLE, 6: TRIANGLE, 4: QUAD, 8: QUAD, 9: QUAD},
}
_POINTS_AND_LINES = r"T[23]D|B[23]|RB[23]D|CONN|PIPE|MASS|ROTARYI|SPRING|DASHPOT|DCOUP|GAP"
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")


class _Block(NamedTuple):
    line: int
    keyword: str
    options: dict[str, str]
    data: list[tuple[int, list[bytes]]]  # each line's number and fields

    def numbers(self) -> Reals:
        lines = [line for line, fields in self.data for field in fields if field]
        words = [field for _, fields in self.data for field in fields if field]
        return reals(words, lambda i: f"line {lines[i]}")

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")


def read_abaqus(content: bytes) -> RawMesh:
    mesh = RawMesh()
    model: list[_Block] = []
    parts: dict[str, list[_Block]] = {}
    instances, scope = [], model
    for block in _blocks(content):
        name = block.options.get("PART" if block.keyword == "INSTANCE" else "NAME", "").upper()
        if block.keyword == "PART":
            scope = parts[name] = [block]
        elif block.keyword == "INSTANCE":
            if name not in parts:
                raise block.error(f"the part {name!r} is not defined")
            instances.append(scope := [block, *parts[name]])
        elif block.keyword in ("ENDPART", "ENDINSTANCE"):
            scope = model
        else:
            scope.append(block)
    if scope is not model:
        raise scope[0].error(f"the file is truncated: this *{scope[0].keyword} has no end")
    for scope in [model, *(instances or parts.values())]:
        if any(block.keyword == "ELEMENT" for block in scope):
            _add_scope(mesh, scope)
    return mesh


def _blocks(content: bytes) -> Iterator[_Block]:
    blocks: list[_Block] = []
    continued = False
    for number, line in enumerate(plain(content).splitlines(), 1):
        if not (line := line.strip()) or line.startswith(b"**"):
            continue
        fields = [field.strip() for field in line.split(b",")]
        if line.startswith(b"*"):
            blocks.append(_Block(number, "".join(decoded(fields.pop(0)[1:]).upper().split()), {}, []))
        elif not (continued and line[:1].isalpha() and b"=" in line):
            if blocks:
                blocks[-1].data.append((number, fields))
            continued = False
            continue
        for key, _, value in (decoded(field).partition("=") for field in fields):
            blocks[-1].options[key.strip().upper()] = value.strip().strip('"')
        continued = line.endswith(b",")
    for block in blocks:
        is_mesh = block.keyword in ("NODE", "ELEMENT")
        if block.keyword == "INCLUDE" or (is_mesh and "INPUT" in block.options):
            raise block.error("other files are not included; give the file that holds the mesh")
        if (block.keyword in _GENERATORS and block.data) or block.options.get("SYSTEM", "R").upper() != "R":
            raise block.error(f"this *{block.keyword} is not supported; list Cartesian nodes and elements")
        yield block


def _add_scope(mesh: RawMesh, scope: list[_Block]) -> None:
    """A part, an instance of one, or what stands outside both."""
    nodes = [row for block in scope if block.keyword == "NODE" for row in block.data]
    words = [field or b"0" for _, fields in nodes for field in (*fields, b"", b"", b"")[:4]]
    table = reals(words, lambda i: f"line {nodes[i // 4][0]}").reshape(-1, 4)
    numbers = NodeNumbers(whole(table[:, 0], lambda i: f"line {nodes[i][0]}"), table[:, 1:])
    rows = mesh.add_points(_placed(table[:, 1:], scope[0]))
    elements = []
    for block in (block for block in scope if block.keyword == "ELEMENT"):
        if re.match(_POINTS_AND_LINES, block.options.get("TYPE", "").upper()):
            mesh.strays += len(block.data)
        else:
            elements.append((block, *_elements(block)))
    sets = _sets(scope, [(block, cells[:, 0]) for block, _, cells in elements])
    owners = tuple(block.options.get("NAME", "") for block in scope if block.keyword in ("PART", "INSTANCE"))
    sections = {
        block.options["ELSET"].upper(): block.options["MATERIAL"]
        for block in scope
        if block.keyword.endswith("SECTION") and {"ELSET", "MATERIAL"} <= block.options.keys()
    }

    def part_of(names: tuple[str, ...]) -> Part:
        if not sections:
            return Part((*names, *owners), materials=names or owners[:1])
        materials = tuple(sections[name.upper()] for name in names)
        return Part((*materials, *names, *owners), materials=tuple(map(str.upper, materials)), stated=True)

    ends = np.cumsum([0, *(len(cells) for *_, cells in elements)])
    wanted = {name: inside for name, inside in sets.items() if not sections or name.upper() in sections}
    for (_, kind, cells), start, end in zip(elements, ends, ends[1:], strict=False):
        parts = mesh.parts_by_sets({name: inside[start:end] for name, inside in wanted.items()}, part_of)
        mesh.add(kind, rows[numbers.rows(cells[:, 1:], cells[:, 0])], parts)


def _placed(points: Reals, owner: _Block) -> Reals:
    """An instance is moved, then turned by an angle about the line through two points."""
    if owner.keyword != "INSTANCE" or not owner.data:
        return points
    values = owner.numbers()
    if len(values) == 3:
        return points + values
    if len(values) != 10 or not 0 < (length := np.linalg.norm(values[6:9] - values[3:6])) < np.inf:
        raise owner.error("an instance needs a shift, then may have two points of an axis and an angle")
    turn = Rotation.from_rotvec((values[6:9] - values[3:6]) / length * np.radians(values[9]))
    return values[3:6] + turn.apply(points + values[:3] - values[3:6])


def _elements(block: _Block) -> tuple[Kind, Integers]:
    """The kind, and rows of each element's number and nodes."""
    name = block.options.get("TYPE", "").upper()
    for pattern, kinds in _TYPES.items():
        if (found := re.match(pattern, name)) and (width := int(found[1])) in kinds:
            flat = whole(block.numbers(), lambda _: f"the elements from line {block.line}")
            if len(flat) % (width + 1):
                raise block.error(f"the file is truncated, or a {name} element does not have {width} nodes")
            return kinds[width], flat.reshape(-1, width + 1)
    raise block.error(f"the element type {name!r} is not supported")


def _sets(scope: list[_Block], elements: list[tuple[_Block, Integers]]) -> dict[str, Array]:
    """For each element set, whether each of the elements is in it. Letter case does not tell sets apart."""
    numbers = np.concatenate([np.empty(0, np.int64), *(own for _, own in elements)])
    defined = {block.line: own for block, own in elements}
    sets: dict[str, Array] = {}
    spelling: dict[str, str] = {}
    for block in scope:
        name = block.options.get("ELSET")
        if block.keyword not in ("ELEMENT", "ELSET") or not name or "INSTANCE" in block.options:
            continue
        spelling.setdefault(name.upper(), name)
        inside = sets.setdefault(name.upper(), np.zeros(len(numbers), bool))
        if block.keyword == "ELEMENT":
            inside |= np.isin(numbers, defined.get(block.line, ()))
        elif "GENERATE" in block.options:
            for line, fields in block.data:
                bounds = [field or b"1" for field in (*fields, b"", b"")[:3]]
                first, last, step = integers(bounds, f"line {line}".format)
                inside |= (first <= numbers) & (numbers <= last) & ((numbers - first) % max(step, 1) == 0)
        else:
            words = [field for _, fields in block.data for field in fields if field]
            inside |= np.isin(numbers, [float(word) for word in words if word.isdigit()])
            for other in (decoded(word).strip('"').upper() for word in words if not word.isdigit()):
                inside |= sets.get(other, False)
    # Abaqus/CAE makes sets such as _Surf-1_S2 for loads; only a section makes one of those a region.
    sectioned = {
        block.options.get("ELSET", "").upper() for block in scope if block.keyword.endswith("SECTION")
    }
    return {spelling[key]: inside for key, inside in sets.items() if key[0] != "_" or key in sectioned}
