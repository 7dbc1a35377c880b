"""Gmsh's .msh, versions 1, 2, 4.0 and 4.1, text and binary. Gmsh's own parser would run scripts in it."""

import re
import struct
from collections.abc import Callable
from functools import partial

import numpy as np

from bemplugin.arrays import Integers, Reals
from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import NodeNumbers, Part, RawMesh, runs
from bemplugin.geometry.readers.msh_elements import ELEMENT_TYPES, ElementType
from bemplugin.geometry.readers.stream import Stream, decoded, integers, plain, quoted, whole
from bemplugin.mesh.topology import distinct_rows, groups

_Label = tuple[tuple[int, ...], int]  # physical tags, and the entity (before any partitioning)
_Record = tuple[int, int, int, int]  # an element's type, its count of tags, and where its number and tags are


def read_msh(content: bytes) -> RawMesh:
    stream = Stream(plain(content))
    if not re.search(rb"(?m)^[ \t]*\$(MeshFormat|NOD)\s", stream.content[:100_000]):
        by_gid = re.search(rb"(?im)^mesh\b.{0,200}elemtype", stream.content[:1000])
        raise InputError(
            f"not a Gmsh mesh: it has no $MeshFormat and starts with {quoted(stream.line())}"
            + ("; it looks like a GiD mesh, which can be exported as STL or Nastran" if by_gid else "")
        )
    return _MshFile(stream).read()


class _MshFile:
    def __init__(self, stream: Stream) -> None:
        self.stream, self.version, self.size = stream, 1.0, "u8"
        self.names: dict[tuple[int | None, int], str] = {}
        self.entities: dict[tuple[int, int], _Label] = {}
        self.numbers: list[Integers] = [np.empty(0, np.int64)]
        self.points: list[Reals] = [np.empty((0, 3))]
        # By type, rows of: the element's number, physical tag (0 if the entity has it), entity and nodes.
        self.elements: dict[ElementType, list[Integers]] = {}

    def read(self) -> RawMesh:
        sections: dict[bytes, Callable[[], None]] = {
            b"MeshFormat": self._format,
            b"PhysicalNames": self._names,
            b"Entities": self._entities,
            b"PartitionedEntities": self._partitioned_entities,
            b"ParametricNodes": self._parametric_nodes,
            **dict.fromkeys([b"Nodes", b"NOD"], self._nodes),
            **dict.fromkeys([b"Elements", b"ELM"], self._elements),
        }
        while header := self.stream.find(rb"\$(\w+)[ \t\r]*\n"):
            name, end = header[1], b"$End" + header[1]
            if name in sections:
                sections[name]()
                if (found := self.stream.line()).lower() not in (end.lower(), b""):
                    raise self.stream.error(
                        f"expected {quoted(end)}, found {quoted(found)}; a count is wrong"
                    )
            elif not name.lower().startswith(b"end") and not self.stream.find(re.escape(end)):
                break
        return self._mesh()

    def _format(self) -> None:
        fields = re.fullmatch(rb"(\d(?:\.\d+)?)\s+([01])\s+(\d+)", line := self.stream.line())
        if not fields or not (1 <= float(fields[1]) < 3 or float(fields[1]) in (4, 4.1)):
            raise self.stream.error(f"the format {quoted(line)} is not supported; save as version 2.2 or 4.1")
        self.version = float(fields[1])
        self.size = "u4" if fields[3] == b"4" else "u8"
        self.stream.byte_order = ""
        if fields[2] == b"1":
            self.stream.byte_order = "<"
            self.stream.byte_order = "<" if self.stream.integer() == 1 else ">"

    def _text_count(self) -> int:
        """A count that is text even in a binary file."""
        return int(integers([self.stream.line()], lambda _: self.stream.place())[0])

    def _names(self) -> None:
        for _ in range(self._text_count()):
            fields = re.fullmatch(rb"(?:(\d)\s+)?-?(\d{1,18})\s+(.*)", line := self.stream.line())
            if not fields:
                raise self.stream.error(f"expected a physical name, found {quoted(line)}")
            self.names[int(fields[1]) if fields[1] else None, int(fields[2])] = decoded(fields[3].strip(b'"'))

    def _tags(self) -> tuple[int, ...]:
        return tuple(np.abs(self.stream.integers(self.stream.count(self.size))).tolist())

    def _entities(self, partitioned: bool = False) -> None:
        stream = self.stream
        for dimension, count in enumerate(stream.integers(4, self.size).tolist()):
            for _ in range(count):
                tag = parent = stream.integer()
                if partitioned:
                    parent = int(stream.integers(2)[1])
                    self._tags()
                stream.reals(3 if dimension == 0 and self.version > 4 else 6)
                self.entities[dimension, tag] = self._tags(), parent
                if dimension:
                    self._tags()

    def _partitioned_entities(self) -> None:
        self.stream.integer(self.size)
        self.stream.integers(2 * self.stream.count(self.size))
        self._entities(partitioned=True)

    def _block_headers(self) -> range:
        return range(self.stream.integers(4 if self.version > 4 else 2, self.size)[0])

    def _block_header(self) -> tuple[int, int, int, int]:
        """The entity's dimension and tag, a flag or type, and the count."""
        first, second, third = self.stream.integers(3).tolist()
        dimension, tag = (first, second) if self.version > 4 else (second, first)
        if not 0 <= dimension <= 3:
            raise self.stream.error(f"an entity cannot have dimension {dimension}")
        return dimension, tag, third, self.stream.count(self.size)

    def _nodes(self) -> None:
        if self.version < 4:
            return self._numbered_nodes(self._text_count(), 3)
        for _ in self._block_headers():
            dimension, _, parametric, count = self._block_header()
            width = 3 + (dimension if parametric else 0)
            if self.version == 4:
                self._numbered_nodes(count, width)
            else:
                self.numbers.append(self.stream.integers(count, self.size))
                self.points.append(self.stream.reals(count * width).reshape(-1, width)[:, :3])

    def _numbered_nodes(self, count: int, width: int) -> None:
        place = self.stream.places()
        if self.stream.byte_order:
            records = self.stream.binary(count, [("number", "i4"), ("point", "f8", width)])
            numbers, points = whole(records["number"], place), records["point"]
        else:
            table = self.stream.reals(count * (1 + width)).reshape(-1, 1 + width)
            numbers, points = whole(table[:, 0], lambda row: place(row * (1 + width))), table[:, 1:]
        self.numbers.append(numbers)
        self.points.append(points[:, :3])

    def _parametric_nodes(self) -> None:
        for _ in range(self._text_count()):
            self._numbered_nodes(1, 3)
            dimension = int(self.stream.integers(2)[0])
            self.stream.reals(dimension % 3)

    def _type(self, number: int) -> ElementType:
        if number not in ELEMENT_TYPES:
            raise self.stream.error(f"the element type {number} is not supported")
        return ELEMENT_TYPES[number]

    def _elements(self) -> None:
        if self.version < 4:
            return (self._binary_elements if self.stream.byte_order else self._text_elements)(
                self._text_count()
            )
        for _ in self._block_headers():
            _, entity, number, count = self._block_header()
            element = self._type(number)
            table = self.stream.integers(count * (1 + element.nodes), self.size if self.version > 4 else "i4")
            rows = np.insert(table.reshape(-1, 1 + element.nodes), [1, 1], [0, entity], axis=1)
            self.elements.setdefault(element, []).append(rows)

    def _text_elements(self, count: int) -> None:
        stream, place = self.stream, self.stream.places()
        end = stream.content.find(b"$", stream.position)
        end = len(stream.content) if end < 0 else end
        flat = integers(stream.content[stream.position : end].split(), place)
        records: list[_Record] = []
        values, position = flat.tolist(), 0
        while len(records) < count and position + 2 < len(values):
            number, tags = values[position + 1], values[position + 2] if self.version >= 2 else 3
            if number not in ELEMENT_TYPES or tags < 0:
                raise InputError(
                    f"{place(position)}: an element of type {number} with {tags} tags is not supported"
                )
            first_tag = position + (3 if self.version >= 2 else 2)
            records.append((number, tags, position, first_tag))
            position = first_tag + tags + ELEMENT_TYPES[number].nodes
        stream.position = end
        if len(records) != count or position != len(values):
            raise stream.error(f"the file is truncated, or the count of {count:,} elements is wrong")
        self._add_records(flat, records)

    def _binary_elements(self, count: int) -> None:
        stream, start = self.stream, self.stream.position
        flat = np.frombuffer(
            stream.content, stream.byte_order + "i4", (len(stream.content) - start) // 4, start
        )
        records: list[_Record] = []
        position = 0
        while len(records) < count and position + 3 <= len(flat):
            stream.position = start + 4 * position
            number, run, tags = struct.unpack_from(stream.byte_order + "3i", stream.content, stream.position)
            width = 1 + tags + self._type(number).nodes
            first, position = position + 3, position + 3 + run * width
            if run < 0 or tags < 0 or position > len(flat):
                break
            records += [(number, tags, at, at + 1) for at in range(first, position, width)]
        if len(records) != count:
            raise stream.error(f"the file is truncated, or the count of {count:,} elements is wrong")
        stream.position = start + 4 * position
        self._add_records(flat, records)

    def _add_records(self, flat: Integers, records: list[_Record]) -> None:
        types, tags, numbers, first_tags = np.array(records, np.int64).reshape(-1, 4).T
        for rows in groups(types):
            element, at = ELEMENT_TYPES[types[rows[0]]], first_tags[rows]
            labels = [np.where(tags[rows] > k, flat[np.minimum(at + k, len(flat) - 1)], 0) for k in (0, 1)]
            table = np.column_stack(
                [flat[numbers[rows]], *labels, runs(flat, at + tags[rows], element.nodes)]
            )
            self.elements.setdefault(element, []).append(table.astype(np.int64))

    def _mesh(self) -> RawMesh:
        mesh = RawMesh(np.vstack(self.points).astype(float))
        numbers = NodeNumbers(np.concatenate(self.numbers), mesh.points)
        tables = {element: np.vstack(tables) for element, tables in self.elements.items()}
        grouped = {dimension for (dimension, _), (physical, _) in self.entities.items() if physical}
        grouped |= {element.dimension for element, table in tables.items() if table[:, 1].any()}
        for element, table in tables.items():
            if element.kind is None:
                mesh.strays += len(table)
            elif len(table):
                table, labels = _merge_copies(table)
                part_of = partial(self._part, element.dimension, element.dimension in grouped)
                parts = np.array([mesh.part(part_of(*label)) for label in labels])[table[:, 1]]
                mesh.add(element.kind.of_order(element.order), numbers.rows(table[:, 3:], table[:, 0]), parts)
        return mesh

    def _part(self, dimension: int, grouped: bool, physical: tuple[int, ...], entity: int) -> Part:
        """Labelled by physical groups, or by the entity where the file has none."""
        inherited, entity = self.entities.get((dimension, entity), ((), entity))
        if not (tags := physical or inherited):
            return Part(key=entity) if grouped else Part(tags=(entity,))
        names = (self.names.get((dimension, tag), self.names.get((None, tag))) for tag in tags)
        return Part(tuple(name for name in names if name), tags, materials=tags)


def _merge_copies(table: Integers) -> tuple[Integers, list[_Label]]:
    """Version 2 lists an element once for each physical group that it is in.

    Returns each element once, its column 1 now an index into the labels.
    """
    firsts, elements = distinct_rows(table[:, 2:])
    examples, label_of = distinct_rows(table[:, 1:3])
    labels: list[_Label] = [
        ((abs(tag),) if tag else (), entity) for tag, entity in table[examples, 1:3].tolist()
    ]
    own = label_of[firsts]
    known = {label: i for i, label in enumerate(labels)}
    for row in np.flatnonzero(label_of != own[elements]).tolist():
        (tags, entity), (more, _) = labels[own[elements[row]]], labels[label_of[row]]
        label = (tuple(sorted({*tags, *more})), entity)
        own[elements[row]] = known.setdefault(label, len(labels))
        if own[elements[row]] == len(labels):
            labels.append(label)
    merged = table[firsts]
    merged[:, 1] = own
    return merged[np.argsort(firsts)], labels
