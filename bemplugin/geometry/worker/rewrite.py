"""Copies a script without its meshing statements.

The built-in kernel cannot forget a layered or transfinite mesh, and a model that is written out and read back
loses the exact surfaces of its turned and twisted extrusions. So those statements must never run.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from bemplugin.geometry.script import COMMENT_OR_STRING

COMPOUND_LIST = "bem_compound"
"""A copy leaves the members of an obsolete `Compound Surface(7)` in the variable bem_compound_surface_7."""

_Edit = tuple[int, int, str]  # start, end, and what takes their place

_MESHING = re.compile(
    r"(?<![\w.])(?:(?:Transfinite|Periodic)\s+\w+|Recombine(?:\s+(?:Surface|Volume))?|Layers|ScaleLastLayer|"
    r"TransfQuadTri|QuadTri(?:Add|NoNew)Verts|Compound\s+\w+(?=\s*\{)|Mesh\.Remesh\w+|Save)\b"
)
_MESHES_NOW = re.compile(r"(?<![\w.])(?:Mesh(?=\s+\d)|(?:Refine|Recombine|Optimize)Mesh\b)")
_SHAPE_FROM_MESH = re.compile(r"\b(?:ClassifySurfaces|CreateGeometry|CreateTopology)\b")
_NEW_STATEMENT = re.compile(
    r"(?<=[\w})\]])[ \t\r]*\n\s*"
    r"(?!Using|Rotate|Translate|Affine|Left|Right|Alternate|Boundary|RecombLaterals)[A-Za-z]"
)
_OLD_COMPOUND = re.compile(r"\bCompound\s+(Surface|Volume)\s*\(([^;=]*)\)\s*=")
_FILE = re.compile(r"""(?:\b(Include|Merge|ShapeFromFile|ListFromFile)[\s(\[]*|>\s*)(["'] *["'])""")


def copy_script(path: Path, folder: Path, keep_meshing: bool) -> dict[Path, Path]:
    """The copy of each script that is run, this one first. Every line keeps its number."""
    copies: dict[Path, Path] = {}

    def copy(original: Path) -> Path:
        if original not in copies:
            copies[original] = folder / f"script{len(copies)}.geo"
            text = original.read_bytes().decode(errors="surrogateescape")
            code = COMMENT_OR_STRING.sub(_masked, text)
            edits = [*_old_compounds(code), *(() if keep_meshing else _without_meshing(code))]
            for read in _FILE.finditer(code):
                target = original.parent / text[read.start(2) + 1 : read.end(2) - 1]
                if read[1] == "Include" or (read[1] and target.suffix.lower() == ".geo"):
                    target = copy(target)
                edits.append((*read.span(2), f'"{target.as_posix()}"'))
            # Gmsh silently drops a statement with a string on a last line that has no line end.
            copies[original].write_bytes(f"{_edited(text, edits)}\n".encode(errors="surrogateescape"))
        return copies[original]

    copy(path)
    return copies


def _masked(match: re.Match[str]) -> str:
    """Spaces in place of a comment, or of what a string says."""
    return f"{match[0][0]}{' ' * (len(match[0]) - 2)}{match[0][-1]}" if match[1] else " " * len(match[0])


def _without_meshing(code: str) -> Iterator[_Edit]:
    for pattern in (_MESHING,) if _SHAPE_FROM_MESH.search(code) else (_MESHING, _MESHES_NOW):
        for start in pattern.finditer(code):
            if end := _statement_end(code, start.end()):
                yield start.start(), end, ""


def _old_compounds(code: str) -> Iterator[_Edit]:
    """Each stays, so that Gmsh reports it, and is followed by a list of its members."""
    for start in _OLD_COMPOUND.finditer(code):
        if end := _statement_end(code, start.end()):
            members = re.split(r"(?<=[}\])])\s*Boundary\b", code[start.end() : end - 1])[0]
            statement = f"{COMPOUND_LIST}_{start[1].lower()}~{{{start[2]}}}[] = {members};"
            yield end, end, " ".join(statement.split())


def _statement_end(code: str, start: int) -> int | None:
    """Just past its semicolon. None if that is missing, which is for Gmsh to report."""
    depth = 0
    for position in range(start, len(code)):
        letter = code[position]
        if depth == 0 and letter == ";":
            return position + 1
        if depth == 0 and _NEW_STATEMENT.match(code, position):
            break
        depth += (letter in "{([") - (letter in "})]")
        if depth < 0:
            break
    return None


def _edited(text: str, edits: list[_Edit]) -> str:
    pieces, done = [], 0
    for start, end, new in sorted(edits):
        if start >= done:
            pieces += [text[done:start], new, "\n" * text.count("\n", start, end)]
            done = end
    return "".join(pieces) + text[done:]
