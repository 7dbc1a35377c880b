"""What a Gmsh script's text tells without running it: its parameters and the files that it reads."""

import codecs
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from bemplugin import limits, shipped
from bemplugin.errors import InputError
from bemplugin.geometry.job import Script, digest_of
from bemplugin.text import nearest, read_bytes

_STRING = r""""[^"]*"|'[^'\n]*'"""
COMMENT_OR_STRING = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?(?:\*/|\Z)", re.S)
_READ = re.compile(rf"{_STRING}|\b(Include|Merge|ShapeFromFile|ListFromFile)\b[\s(\[]*({_STRING})?")
_UNREPEATABLE = re.compile(r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun|GetEnv|FileExists)\b")
_WRITTEN = re.compile(rf"(?:\bSave|>)\s*({_STRING})")
_BOUNDARY_LAYER = re.compile(r"\bExtrude\s*\{(?:\s*(?:Surface|Curve|Line)\s*\{[^;]*;)+\s*Layers\b")
_OPERAND = re.compile(
    r"(?:[-+*/^%=<>!&|?:,({\[]|\b(?:Progression|Bump)\s)\s*([A-Za-z_]\w*)(?=\s*(?:[-+*/^%=<>!&|?:,;)}\]]|\[\s*\d*\]))"
)
_NOT_ARITHMETIC = re.compile(
    r"\bField\s*\[[^;=]*\]\s*=\s*\w+|\.Color\.\w+\s*=\s*\w+|\bPlugin\s*\(\s*\w+|\b(ColorTable|Struct)\b[^;]*"
)
_GMSH_WORD = re.compile(
    r"Pi|new(p|l|c|ll|cl|s|sl|v|f|reg)|Cpu|(Total)?Memory|Today|(GMSH|MPI|bem)_\w+|Current(Dir|Directory|FileName)|"
    r"Min|Max|Step"
)
_SHIPPED_LENGTH = re.compile(r'(\w+) = \{([\d.]+), Name "[^"]*", Units "length"\}')


class UnknownParameter(InputError):
    """A script has no such parameter. `parameter` is the name that was given."""

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter


def read_script(path: Path, parameters: Mapping[str, float], label: str) -> tuple[Script, float]:
    """The script as the worker runs it, and the length of the unit in which that builds the shape."""
    files: dict[str, str] = {}
    code, complete = _gather(path, files)
    if _BOUNDARY_LAYER.search(code):
        raise InputError(
            f"{label}: an `Extrude` along the normals makes a mesh but no shape. "
            "Save a mesh from Gmsh, and give that as the geometry"
        )
    declared = _declared(code, complete)
    variables = {name: _checked(name, value, declared, code, label) for name, value in parameters.items()}
    unit = 1.0
    if files[str(path)] in map(_digest, shipped.geometries().values()):
        variables, unit = _at_unit_scale(code, variables, label)
    script = Script(
        path=str(path),
        files=files,
        variables=variables,
        onelab={declared[name]: value for name, value in variables.items() if declared.get(name)},
        structured=bool(re.search(r"\b(Transfinite|Layers|Recombine|Periodic)\b", code)),
        twisted=bool(re.search(r"\bExtrude\s*\{(\s*\{[^{}]*\}\s*,){3}", code)),
        sizes_itself=bool(re.search(r"\bbem_size\b", code)),
        repeatable=complete and not _UNREPEATABLE.search(code),
    )
    if not script.repeatable:
        _check_line_ends(files)
    return script, unit


def declared_parameters(path: Path) -> dict[str, str]:
    return _declared(*_gather(path, {}))


def check_unchanged(script: Script) -> None:
    for path, digest in script.files.items():
        if _digest(Path(path)) != digest:
            raise InputError(f"{path}: the file changed while it was being meshed; run again")


def _digest(path: Path) -> str:
    return digest_of([read_bytes(path, limits.MAX_GEOMETRY_BYTES)])


def _gather(path: Path, files: dict[str, str], callers: tuple[Path, ...] = ()) -> tuple[str, bool]:
    """Put the script and all that it reads in `files`. Returns their code, and whether all were found."""
    if path.resolve() in callers or len(callers) > limits.MAX_NESTING:
        raise InputError(f"{path}: the script includes itself, or is nested over {limits.MAX_NESTING} deep")
    if str(path) in files:
        return "", True
    content = read_bytes(path, limits.MAX_GEOMETRY_BYTES)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError(f"{path}: Gmsh cannot read UTF-16; save the script as UTF-8")
    files[str(path)] = digest_of([content])
    code = _without_comments(content.decode(errors="replace"))
    complete = True
    for command, literal in _READ.findall(code):
        target = path.parent / literal[1:-1]
        if not command:
            continue
        if not os.path.isfile(target) or literal in _WRITTEN.findall(code):
            complete = False
        elif command == "Include" or target.suffix.lower() == ".geo":
            included, found = _gather(target, files, (*callers, path.resolve()))
            code, complete = f"{code}\n{included}", complete and found
        else:
            files[str(target)] = _digest(target)
        if command == "Merge":
            _check_merged(target, path)
    return code, complete


def _check_line_ends(files: Iterable[str]) -> None:
    """Gmsh silently drops a statement with a string on a last line that has no line end.

    The worker adds one to its copy of a script, but cannot copy those that may depend on unknown files.
    """
    for path in files:
        if path.lower().endswith((".geo", ".geo_unrolled")):
            text = read_bytes(Path(path), limits.MAX_GEOMETRY_BYTES).decode(errors="replace")
            if re.search(_STRING, _without_comments(text).rpartition("\n")[2]):
                raise InputError(f"{path}: Gmsh would skip the last line; add a line end after it")


def _without_comments(text: str) -> str:
    return COMMENT_OR_STRING.sub(lambda match: match[1] or " ", text)


def _check_merged(target: Path, script: Path) -> None:
    """Gmsh's `Merge` would run a sidecar file, or a mesh file that is not one, as a script."""
    if os.path.exists(f"{target}.opt"):
        raise InputError(
            f"{script}: merging {target.name} would run {target.name}.opt as a script; remove it"
        )
    if target.suffix.lower() == ".msh" and os.path.isfile(target):
        with target.open("rb") as file:
            if not file.read(16).startswith((b"$MeshFormat", b"$NOD")):
                raise InputError(f"{script}: {target.name} is not a Gmsh mesh, and is not run as a script")


def _declared(code: str, complete: bool) -> dict[str, str]:
    """Each variable that can be set from outside, with its ONELAB name if it is set through that."""
    bare = re.sub(_STRING, '""', code)
    names: list[str] = re.findall(r"\bExists\s*[(\[]\s*(\w+)", bare)
    for block in re.findall(r"\bDefineConstant\s*[(\[]([^;]*);", bare):
        while (flatter := re.sub(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]", "", block)) != block:
            block = flatter
        names += re.findall(r"(?:(?:^|,)\s*|\b(?=\w+\s*=[^=]))([A-Za-z_]\w*)", block)  # commas are optional
    # A file that we cannot see may set any variable, and would silently overrule the parameter.
    names += _never_set(bare) if complete else []
    through_onelab = re.findall(r'(\w+)\s*=\s*DefineNumber\b[^;]*?\bName\s*"([^"]*)"', code)
    return {name: "" for name in names if not name.startswith("bem_")} | dict(through_onelab)


def _never_set(code: str) -> list[str]:
    """The variables that the script reads but leaves to `gmsh -setnumber`."""
    code = _NOT_ARITHMETIC.sub("", code)
    own = set(re.findall(r"\bFor\s+(\w+)", code))
    for name, value in re.findall(
        r"(?<![\w.])(\w+)\s*(?:\[[^;=]*?\]|\([^;=()]*\))?\s*=(?!=)(?=([^;]*))", code
    ):
        # `h = h / 1000` still needs a value from outside.
        if not re.search(rf"(?<![\w.]){name}\b", value):
            own.add(name)
    numbered = tuple(f"{stem}_" for stem in re.findall(r"(\w+)\s*~", code))  # a~{1} is a_1
    read = (name for name in _OPERAND.findall(code) if name not in own)
    return [name for name in read if not (name.startswith(numbered) or _GMSH_WORD.fullmatch(name))]


def _checked(name: str, value: float, declared: Mapping[str, str], code: str, label: str) -> float:
    if name not in declared:
        message = f"{label} has no parameter {name!r}."
        if re.search(rf"(?:^|;)\s*{re.escape(name)}\s*=", code, re.M):
            message += f" The script sets it itself; to open it, write `DefineConstant[{name} = ...];`."
        elif near := nearest(name, declared):
            message += f" Did you mean {near!r}?"
        known = f"Its parameters are {', '.join(declared)}." if declared else "It declares none."
        raise UnknownParameter(f"{message} {known}", name)
    if not math.isfinite(value):
        raise InputError(f"{label}: {name} must be a finite number, not {value}")
    return float(value)


def _at_unit_scale(code: str, variables: dict[str, float], label: str) -> tuple[dict[str, float], float]:
    """OpenCASCADE's tolerances are absolute, so a shipped shape is built in units of its first length."""
    lengths = {name: variables.get(name, float(default)) for name, default in _SHIPPED_LENGTH.findall(code)}
    first, unit = next(iter(lengths.items()))
    if unit <= 0:
        raise InputError(f"{label}: {first} must be positive, not {unit:g}")
    # Rounding gives one mesh for one shape, whatever unit it is written in.
    return variables | {name: float(f"{length / unit:.12g}") for name, length in lengths.items()}, unit
