import gmsh
import pytest

from bemplugin.geometry import readers
from bemplugin.geometry.readers.foreign.convert import convert


@pytest.fixture
def occ():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model.occ
    gmsh.finalize()


@pytest.fixture
def in_process(monkeypatch, tmp_path_factory):
    """Runs meshio and trimesh here, which saves a second for each file."""

    def read_foreign(form, path, content):
        return convert(form, path, content, tmp_path_factory.mktemp("scratch"))

    monkeypatch.setattr(readers, "read_foreign", read_foreign)
