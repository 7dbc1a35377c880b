"""The length unit that a CAD file states. OpenCASCADE guesses silently at one that it does not know."""

import re

from bemplugin.errors import InputError

_IGES_FLAGS = {
    1: "IN",
    2: "MM",
    4: "FT",
    5: "MI",
    6: "M",
    7: "KM",
    8: "MIL",
    9: "UM",
    10: "CM",
    11: "UIN",
}
_BY_NAME, _FLAG_FIELD = 3, 13  # the flag that defers to the name; its place among the global parameters
_MILLIMETRES = {
    "PM|PICOMETER": 1e-9,
    "ANG|ANGSTROM": 1e-7,
    "NM|NANOMETER": 1e-6,
    "UM|MICRON|MICROMETER": 1e-3,
    "MM|MILLIMETER": 1.0,
    "CM|CENTIMETER": 10.0,
    "DM|DECIMETER": 100.0,
    "M|METER": 1e3,
    "KM|KILOMETER": 1e6,
    "UIN|MICROINCH|MICROINCHE": 2.54e-5,
    "MIL|THOU": 0.0254,
    "IN|INCH|INCHE": 25.4,
    "FT|FOOT|FEET": 304.8,
    "YD|YARD": 914.4,
    "MI|MILE": 1609344.0,
}
_SI_PREFIXES = "EXA PETA TERA GIGA MEGA KILO HECTO DECA DECI CENTI MILLI MICRO NANO PICO FEMTO ATTO"
_SI_LENGTH = re.compile(rf"SI_UNIT\((?:\*,)?(?:\$|\.(?:{_SI_PREFIXES.replace(' ', '|')})\.),\.METRE\.\)")


def _millimetres(name: str) -> float | None:
    name = name.replace("METRE", "METER")
    for names, length in _MILLIMETRES.items():
        if name in names.split("|") or (len(name) > 3 and name.removesuffix("S") in names.split("|")):
            return length
    return None


def iges_in_known_unit(content: bytes) -> tuple[bytes, float]:
    """The file with a unit that OpenCASCADE knows, and the factor by which its lengths are then too small."""
    lines = content.splitlines()
    rows = [i for i, line in enumerate(lines) if line[72:73] == b"G"]
    if not rows:
        raise InputError("it is damaged, or is not in IGES format")
    delimiter, end, fields = _global_parameters(b"".join(lines[i][:72] for i in rows))
    fields += [b""] * (_FLAG_FIELD + 2 - len(fields))
    flag = fields[_FLAG_FIELD].decode("latin-1").strip()
    name = re.sub(r"^\d+H", "", fields[_FLAG_FIELD + 1].decode("latin-1")).strip().upper()
    number, named = int(flag) if flag.removeprefix("+").isdecimal() else None, _millimetres(name)
    if number in _IGES_FLAGS:
        if named not in (None, _millimetres(_IGES_FLAGS[number])):
            raise InputError(f"its unit flag {flag} means {_IGES_FLAGS[number]}, but it is named {name}")
        return content, 1.0
    if flag and number != _BY_NAME:
        raise InputError(f"its unit flag is {flag!r}, where IGES has 1 to 11")
    if named is None:
        known = ", ".join(names.partition("|")[0] for names in _MILLIMETRES)
        raise InputError(f"its length unit {name!r} is not known; export it in one of {known}")
    fields[_FLAG_FIELD : _FLAG_FIELD + 2] = b"2", b"2HMM"
    fields[:2] = [delimiter.join(fields[:2])]  # OpenCASCADE looks for both marks on the first line
    # A line for each parameter, since only a string may run over the end of a line.
    texts = [*(field + delimiter for field in fields[:-1]), fields[-1] + end]
    pieces = [text[at : at + 72] for text in texts for at in range(0, len(text), 72)]
    lines[rows[0] : rows[-1] + 1] = [b"%-72sG%07d" % (piece, i) for i, piece in enumerate(pieces, 1)]
    return b"\n".join([*lines, b""]), named


def _global_parameters(text: bytes) -> tuple[bytes, bytes, list[bytes]]:
    """The marks that end a parameter and the list, and the parameters. A string is written as 2HMM."""
    own = re.match(rb"\s*(?:1H(.))?\s*.\s*(?:1H(.))?", text)
    delimiter, end = (own[1] or b",", own[2] or b";") if own else (b",", b";")
    mark = re.compile(rb" *([%s]|\Z)" % re.escape(delimiter + end))
    fields, position = [], 0
    while True:
        string = re.compile(rb" *(\d{1,9})H").match(text, position)
        found = mark.match(text, string.end() + int(string[1])) if string else None
        found = found or mark.search(text, position)  # some writers miscount their strings
        assert found
        fields.append(text[position : found.start()].lstrip())
        position = found.end()
        if found[1] != delimiter:
            return delimiter, end, fields


def check_step_unit(content: bytes) -> None:
    """Every length unit must be the metre with a prefix, or a stated multiple of such a unit."""
    text = re.sub(r"(?s)'[^']*'|/\*.*?\*/|\s+", "", content.decode("latin-1"))
    entities = dict(part.partition("=")[::2] for part in text.split(";") if "UNIT" in part)
    lengths = [key for key, entity in entities.items() if re.search(r"\bLENGTH_UNIT\(", entity)]
    for key in lengths:
        if not _is_length(key, entities):
            raise InputError(f"its length unit is not known: {key}={entities[key][:120]}")
    contexts = re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\([^#]*([#\d,]+)", ";".join(entities.values()))
    if set(lengths).isdisjoint(",".join(contexts).split(",")):
        raise InputError("it states no length unit; export it again, or as BREP, which has none")


def _is_length(key: str, entities: dict[str, str]) -> bool:
    seen = set()
    while key not in seen and (converted := re.search(r"BASED_UNIT\(,(#\d+)", entities.get(key, ""))):
        seen.add(key)
        measure = entities.get(converted[1], "")
        multiple = re.search(r"MEASURE_WITH_UNIT\((?:\w+\()?\+?[0.]*[1-9][\d.Ee+-]*\)?,(#\d+)", measure)
        key = multiple[1] if multiple else ""
    return bool(_SI_LENGTH.search(entities.get(key, "")))
