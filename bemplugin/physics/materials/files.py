"""A material from a file of any known kind."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from bemplugin import limits
from bemplugin.errors import InputError
from bemplugin.physics.materials.material import Material
from bemplugin.physics.materials.refractiveindex import parse_refractiveindex
from bemplugin.physics.materials.tables import parse_table
from bemplugin.text import read_text


def read_material(path: Path, columns: tuple[str, ...] = ()) -> Material:
    """`columns` names a text table's columns, in place of its header."""
    return _parse(read_text(path, limits.MAX_TABLE_BYTES), path, columns)


# Hundreds of bodies may name one file.
@lru_cache(maxsize=8)
def _parse(text: str, path: Path, columns: tuple[str, ...]) -> Material:
    is_yaml = path.suffix.lower() in (".yml", ".yaml") or re.search(r"(?m)^DATA: *\n *- ", text)
    if is_yaml and columns:
        raise InputError(f"{path}: a refractiveindex.info file takes no columns")
    material = parse_refractiveindex(text, str(path)) if is_yaml else parse_table(text, str(path), columns)
    return replace(material, label=path.name)
