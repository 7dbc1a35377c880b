"""What a library may see of a file: checked copies of it and of the files that belong with it."""

from pathlib import Path
from typing import IO, Any, NamedTuple

from bemplugin.errors import InputError
from bemplugin.geometry.readers.stream import check_unpacked, decoded, plain
from bemplugin.limits import MAX_GEOMETRY_BYTES
from bemplugin.text import read_bytes


class Source(NamedTuple):
    path: Path
    content: bytes
    scratch: Path  # a folder for the copies

    @property
    def text(self) -> str:
        """In any encoding, with bare lines of single spaces and none blank, as meshio needs."""
        content = plain(self.content).rstrip(b"\x1a")
        if b"<!ENTITY" in content:
            raise InputError("XML entities have no place in a mesh file")
        lines = (" ".join(line.split()) for line in decoded(content).splitlines())
        return "".join(f"{line}\n" for line in lines if line)

    def beside(self, name: str) -> "Source":
        """A file that this one names. Only its own folder and those below it are open to it."""
        if Path(name).anchor or ".." in Path(name).parts or "://" in name:
            raise InputError(f"it refers to {name!r}, outside its own folder; only files beside it are read")
        path = self.path.parent / name
        return Source(path, read_bytes(path, MAX_GEOMETRY_BYTES), self.scratch)

    def copy(self, text: str | None = None, name: str | None = None) -> Path:
        """The file as it is, or this text in its place."""
        path = self.scratch / (name or f"mesh{''.join(self.path.suffixes[-2:]).lower()}")
        path.write_bytes(self.content if text is None else text.encode())
        return path

    def hdf5_copy(self, name: str | None = None) -> Path:
        """Refuses arrays that other files would supply, or that unpack past the limit."""
        import h5py

        path, size = self.copy(name=name), 0
        with h5py.File(path) as file:
            names: list[str] = []
            file.visit_links(names.append)
            for each in names:
                link = file.get(each, getlink=True)
                outside = isinstance(link, h5py.ExternalLink)
                if isinstance(link, h5py.HardLink) and isinstance(array := file[each], h5py.Dataset):
                    outside, size = array.external or array.is_virtual, size + array.nbytes
                if outside:
                    raise InputError(f"{each!r} refers to another file, which is not followed")
        check_unpacked(size)
        return path


class Ending:
    """An open file for readers that would wait for ever at its end for something that is not there."""

    def __init__(self, file: IO[Any]) -> None:
        self._file, self._misses = file, 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int = -1) -> Any:
        return self._counted(self._file.read(size))

    def readline(self) -> Any:
        return self._counted(self._file.readline())

    def _counted(self, data: Any) -> Any:
        self._misses += not data
        if self._misses > 100:  # a sound reader meets the end once or twice
            raise InputError("the file is truncated: it ends within a section")
        return data
