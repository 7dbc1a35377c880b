"""Scene formats, through trimesh."""

import io
import re
import zipfile
from unittest.mock import patch
from urllib.parse import unquote

import trimesh

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh
from bemplugin.geometry.readers.foreign.source import Source
from bemplugin.geometry.readers.objects import read_object
from bemplugin.geometry.readers.stream import check_unpacked


class _Beside(dict[str, bytes]):
    """Gives trimesh a glTF file's buffers, and nothing from elsewhere."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def __missing__(self, name: str) -> bytes:
        return self._source.beside(unquote(name)).content


def read_scene(source: Source) -> RawMesh:
    suffix, content = source.path.suffix.lower()[1:], source.content
    if suffix in ("gltf", "dae", "xaml"):
        content = re.sub(r"\A<\?xml[^>]*>\s*", "", source.text).encode()  # it may name another encoding
    elif suffix != "glb":
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()))
    if suffix in ("gltf", "glb") and re.search(rb"KHR_draco_mesh_compression|_meshopt_compression", content):
        raise InputError("its meshes are compressed; export it without Draco or meshopt compression")
    # trimesh welds to an absolute tolerance, and for COLLADA does so even with `process=False`.
    with patch.object(trimesh.Trimesh, "process"):
        scene = trimesh.load_scene(
            io.BytesIO(content), suffix, resolver=_Beside(source), skip_materials=True, ignore_broken=False
        )
    mesh = read_object(scene)
    for unit in sorted({shape.units for shape in scene.geometry.values() if shape.units}):
        mesh.notes.append(f"its own unit ({unit}) is not applied: coordinates are taken in `length_unit`")
    return mesh
