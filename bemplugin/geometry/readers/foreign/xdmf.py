"""Makes of an XDMF file the single grid, with checked data files, that meshio can read."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from bemplugin.errors import InputError
from bemplugin.geometry.readers.foreign.source import Source
from bemplugin.geometry.readers.regions import tag_array


def single_grid(source: Source) -> Path:
    root = ElementTree.fromstring(source.text)
    grids = root.findall(".//Grid[Topology]")
    whole = [grid for grid in grids if grid.find("Geometry/DataItem") is not None]
    if len(whole) != 1:
        raise InputError(f"it holds {len(whole)} meshes with their own points, where one is expected")
    # DOLFINx writes the tags as another grid, which repeats the cells and borrows the points.
    tagged = [grid for grid in grids if _cells(grid) == _cells(whole[0]) and _regions(grid)]
    if not tagged and any(_cells(grid)[0] == _cells(whole[0])[0] and _regions(grid) for grid in grids):
        raise InputError("its tags cover only some of its cells; tag them all")
    chosen, grid = (tagged or whole)[0], Element("Grid")
    grid.extend([*chosen.findall("Topology"), *whole[0].findall("Geometry"), *_regions(chosen)])
    grid.extend(note for note in chosen.findall("Information") if "<map" in (note.text or ""))
    copies: dict[str, str] = {}
    for item in grid.iter("DataItem"):
        if "Reference" in item.attrib:
            raise InputError("data given by reference is not supported")
        if item.attrib.setdefault("Format", "XML") != "XML":
            _use_copy(source, item, copies)
    single = Element("Xdmf", Version="3.0")
    ElementTree.SubElement(single, "Domain").append(grid)
    return source.copy(ElementTree.tostring(single, "unicode"))


def _cells(grid: Element) -> tuple[str | None, list[str]]:
    """The type of the cells, and the size of their table."""
    [topology] = grid.findall("Topology")
    return topology.get("TopologyType", topology.get("Type")), topology[0].get("Dimensions", "").split()


def _regions(grid: Element) -> list[Element]:
    """The cell arrays that may mark regions. Their names are free, so a lone array of integers does."""
    arrays = [array for array in grid.findall("Attribute") if array.get("Center") == "Cell" and len(array)]
    if name := tag_array(array.get("Name", "") for array in arrays):
        return [array for array in arrays if array.get("Name") == name]
    borrowed = grid.find("Geometry") is None and "xpointer" in str([child.attrib for child in grid])
    types = [array[0].get("DataType", array[0].get("NumberType", "")) for array in arrays]
    found = [a for a, kind in zip(arrays, types, strict=True) if "Int" in kind or (borrowed and not kind)]
    if len(found) == 1:
        found[0].set("Name", "cell_tags")
    return found


def _use_copy(source: Source, item: Element, copies: dict[str, str]) -> None:
    text, is_hdf5 = (item.text or "").strip(), item.get("Format") == "HDF"
    name, _, inner = text.rpartition(":") if is_hdf5 else (text, "", "")
    if name not in copies:
        data, new = source.beside(name), f"data{len(copies)}"
        copies[name] = data.hdf5_copy(new).name if is_hdf5 else str(data.copy(name=new))
    item.text = f"{copies[name]}:{inner}" if is_hdf5 else copies[name]
