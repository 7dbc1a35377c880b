"""What a Gmsh script's text tells without running it: its parameters and the files that it reads."""

import codecs
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path

from bemplugin import limits, shipped
from bemplugin.errors import InputError
from bemplugin.geometry.job import Script, digest_of
from bemplugin.text import nearest, read_bytes

_STRING = r""""[^"]*"|'[^'\n]*'"""
_COMMENT_OR_STRING = re.compile(rf"({_STRING})|//[^\n]*|/\*.*?(?:\*/|\Z)", re.S)
_READ = re.compile(rf"{_STRING}|\b(Include|Merge|ShapeFromFile|ListFromFile)\b[\s(\[]*({_STRING})?")
_UNREPEATABLE = re.compile(r"\b(System|SystemCall|NonBlockingSystemCall|OnelabRun|GetEnv|FileExists)\b")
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
    declared = _declared(code)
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
        sizes_itself=bool(re.search(r"\bbem_size\b", code)),
        repeatable=complete and not _UNREPEATABLE.search(code),
    )
    return script, unit


def declared_parameters(path: Path) -> dict[str, str]:
    return _declared(_gather(path, {})[0])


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
    code = _COMMENT_OR_STRING.sub(lambda match: match[1] or " ", content.decode(errors="replace"))
    # Gmsh silently drops a statement with a string on a last line that has no line end. The worker adds one
    # to a copy of the script, but only a script that stands alone can be run from a copy.
    reads = any(command for command, _ in _READ.findall(code)) or _UNREPEATABLE.search(code)
    if (callers or reads) and re.search(_STRING, code.rpartition("\n")[2]):
        raise InputError(f"{path}: Gmsh would skip the last line; add a line end after it")
    complete = True
    for command, literal in _READ.findall(code):
        target = path.parent / literal[1:-1]
        if not command:
            continue
        if not os.path.isfile(target):
            complete = False
        elif command == "Include" or target.suffix.lower() == ".geo":
            included, found = _gather(target, files, (*callers, path.resolve()))
            code, complete = f"{code}\n{included}", complete and found
        else:
            files[str(target)] = _digest(target)
        if command == "Merge":
            _check_merged(target, path)
    return code, complete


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


def _declared(code: str) -> dict[str, str]:
    """Each variable that can be set from outside, with its ONELAB name if it is set through that."""
    bare = re.sub(_STRING, '""', code)
    names: list[str] = re.findall(r"\bExists\s*[(\[]\s*(\w+)", bare)
    for block in re.findall(r"\bDefineConstant\s*[(\[]([^;]*);", bare):
        while (flatter := re.sub(r"\{[^{}]*\}|\([^()]*\)|\[[^][]*\]", "", block)) != block:
            block = flatter
        names += re.findall(r"(?:^|,)\s*([A-Za-z_]\w*)", block)
    through_onelab = re.findall(r'(\w+)\s*=\s*DefineNumber\b[^;]*?\bName\s*"([^"]*)"', code)
    return {name: "" for name in names if not name.startswith("bem_")} | dict(through_onelab)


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
