"""Which of a file's cell arrays marks regions, and what its values say about materials."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from bemplugin.arrays import Array, Integers
from bemplugin.geometry.readers.cells import Part, RawMesh

# The most telling first. Any other array could be a result.
TAG_ARRAYS = (
    *("gmsh:physical", "cellentityids", "mat_id", "materialids", "materialid", "material_id", "material"),
    *("materials", "matid", "regionid", "region_id", "region", "regions", "subdomains", "subdomain"),
    *("domain", "domains", "cell_tags", "attribute", "elementblockids", "blockid", "block_id"),
    *("name_to_read", "physical_region", "medit:ref", "nastran:ref", "netgen:index", "tetgen:ref"),
    *("avsucd:material", "su2:tag", "ugrid:ref", "gmsh:geometrical"),
)


def tag_array(names: Iterable[str]) -> str | None:
    known = [name for name in names if name.lower() in TAG_ARRAYS]
    return min(known, key=lambda name: TAG_ARRAYS.index(name.lower()), default=None)


def region(array: str, tag: int) -> Part:
    """The part with this value in a cell array. Gmsh's entities, and its 0 or -1, are no materials."""
    array = array.lower()
    plain = array == "gmsh:geometrical" or (array, tag) in (("gmsh:physical", 0), ("cellentityids", -1))
    return Part(tags=(tag,), materials=() if plain else (tag,), stated="mat" in array)


def tag_parts(
    mesh: RawMesh,
    array: str | None,
    tags: Array | None,
    count: int,
    part_of: Callable[[str, int], Part] = region,
) -> Integers:
    if array is None or tags is None or tags.size != count or not (np.abs(tags) < 2**53).all():
        return np.zeros(count, np.int64)
    if (tags % 1).any():  # such as a permittivity, which tells materials apart though it cannot select one
        return mesh.parts_of(tags.ravel(), lambda value: Part(materials=(value,)))
    return mesh.parts_of(tags.ravel().astype(np.int64), partial(part_of, array))


def note_unread(mesh: RawMesh, integer_arrays: Iterable[str]) -> None:
    """Where no array is known to mark the regions of a volume, name those that might."""
    names = ", ".join(map(repr, integer_arrays))
    if names and len(mesh.parts) == 1 and any(block.kind.is_volume for block in mesh.blocks):
        mesh.notes.append(
            f"all cells are taken as one material; if a cell array ({names}) marks materials, "
            "name it `material`"
        )
