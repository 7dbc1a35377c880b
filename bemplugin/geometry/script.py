"""What a Gmsh script's text tells without running it: its parameters and the files that it reads."""

import difflib
import hashlib
import math
import re
from collections.abc import Mapping
from pathlib import Path

from bemplugin import limits, shipped
from bemplugin.errors import InputError
from bemplugin.geometry.job import Source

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


def read_geometry_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file")
        if path.stat().st_size > limits.MAX_GEOMETRY_BYTES:
            raise InputError(f"{path}: the file is over the limit of {limits.MAX_GEOMETRY_BYTES >> 20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None


def script_source(path: Path, parameters: Mapping[str, float], label: str) -> tuple[Source, float]:
    """The worker's source, and the length of the unit in which it builds the shape."""
    files: dict[Path, bytes] = {}
    code, complete = _gather(path, files)
    declared = _declared(code)
    for name, value in parameters.items():
        _check_parameter(name, value, declared, code, label)
    variables, unit = {name: float(value) for name, value in parameters.items()}, 1.0
    if any(files[path] == script.read_bytes() for script in shipped.geometries().values()):
        variables, unit = _at_unit_scale(code, variables, label)
    source = Source(
        kind="script",
        digest=hashlib.sha256(b"".join(hashlib.sha256(data).digest() for data in files.values())).hexdigest(),
        path=str(path),
        variables=variables,
        onelab={declared[name]: value for name, value in variables.items() if declared.get(name)},
        sizes_itself=bool(re.search(r"\bbem_size\b", code)),
        repeatable=complete and not _UNREPEATABLE.search(code),
    )
    return source, unit


def _gather(path: Path, files: dict[Path, bytes], depth: int = 0) -> tuple[str, bool]:
    """Put the script and all that it reads in `files`. Returns their code, and whether all were found."""
    if depth > limits.MAX_NESTING:
        raise InputError(f"{path}: includes itself, or is nested more than {limits.MAX_NESTING} deep")
    files[path] = read_geometry_bytes(path)
    code = _COMMENT_OR_STRING.sub(lambda match: match[1] or " ", files[path].decode(errors="replace"))
    complete = True
    for command, literal in _READ.findall(code):
        if not command:
            continue
        target = path.parent / literal[1:-1]
        if not target.is_file():
            complete = False
        elif command == "Include" or target.suffix.lower() == ".geo":
            included, found = _gather(target, files, depth + 1)
            code, complete = f"{code}\n{included}", complete and found
        else:
            files[target] = read_geometry_bytes(target)
    return code, complete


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


def _check_parameter(name: str, value: float, declared: Mapping[str, str], code: str, label: str) -> None:
    if name not in declared:
        message = f"{label} has no parameter {name!r}."
        if re.search(rf"(?:^|;)\s*{re.escape(name)}\s*=", code, re.M):
            message += f" The script sets it itself; to open it, write `DefineConstant[{name} = ...];`."
        elif near := difflib.get_close_matches(name.lower(), declared, n=1):
            message += f" Did you mean {near[0]!r}?"
        known = f"Its parameters are {', '.join(declared)}." if declared else "It declares none."
        raise UnknownParameter(f"{message} {known}", name)
    if not math.isfinite(value):
        raise InputError(f"{label}: {name} must be a finite number, not {value}")


def _at_unit_scale(code: str, variables: dict[str, float], label: str) -> tuple[dict[str, float], float]:
    """OpenCASCADE's tolerances are absolute, so a shipped shape is built in units of its first length."""
    lengths = {name: variables.get(name, float(default)) for name, default in _SHIPPED_LENGTH.findall(code)}
    first, unit = next(iter(lengths.items()))
    if unit <= 0:
        raise InputError(f"{label}: {first} must be positive, not {unit:g}")
    # Rounding gives one mesh for one shape, whatever unit it is written in.
    return variables | {name: float(f"{length / unit:.12g}") for name, length in lengths.items()}, unit
