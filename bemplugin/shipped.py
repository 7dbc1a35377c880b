"""The geometries and scenarios that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def _by_name(folder: str, suffix: str) -> dict[str, Path]:
    # A wheel holds the folders inside the package; a checkout holds them beside it.
    root = _PACKAGE if (_PACKAGE / folder).is_dir() else _PACKAGE.parent
    return {path.stem: path for path in sorted((root / folder).glob(f"*{suffix}"))}


def geometries() -> dict[str, Path]:
    cad = {f"{name}_step": path for name, path in _by_name("geometries", ".step").items()}
    return dict(sorted((_by_name("geometries", ".geo") | cad).items()))


def scenarios() -> dict[str, Path]:
    return _by_name("scenarios", ".yaml")
