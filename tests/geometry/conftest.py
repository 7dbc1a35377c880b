import pytest


@pytest.fixture(autouse=True)
def fresh_mesh_cache(tmp_path_factory, monkeypatch):
    """One empty cache for each run of the tests, so that Gmsh really runs."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
