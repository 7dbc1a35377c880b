"""Runs a library's reader, and turns whatever goes wrong in it into a refusal."""

from pathlib import Path

from bemplugin.errors import InputError
from bemplugin.geometry.readers.cells import RawMesh
from bemplugin.geometry.readers.foreign import TRIMESH_FORMATS
from bemplugin.geometry.readers.foreign.source import Source


def convert(form: str, path: Path, content: bytes, scratch: Path) -> RawMesh:
    source = Source(path, content, scratch)
    try:
        if form in TRIMESH_FORMATS.values():
            from bemplugin.geometry.readers.foreign.by_trimesh import read_scene

            return read_scene(source)
        from bemplugin.geometry.readers.foreign.by_meshio import READERS

        return READERS[form](source)
    except InputError:
        raise
    except ModuleNotFoundError as error:
        raise InputError(f"reading {form} needs a package that is not installed: {error}") from None
    except Exception as error:
        said = f"{type(error).__name__}: {error}".replace(f"{scratch}/", "").rstrip(": ")
        raise InputError(
            f"it cannot be read as {form}: it is truncated, damaged, or of a variant that is not supported "
            f"({said[:200]})"
        ) from None
