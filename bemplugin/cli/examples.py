"""bemplugin examples"""

import re
from argparse import Namespace
from pathlib import Path

from bemplugin import shipped
from bemplugin.cli.console import show
from bemplugin.errors import InputError
from bemplugin.text import keyword, shown, suggestion


def _summary(path: Path) -> str:
    """The first sentence of the comment that opens the file, or a STEP file's description."""
    if described := re.search(r"^FILE_DESCRIPTION\(\('([^']*)'", path.read_text("utf-8"), re.M):
        return described[1]
    comment = re.match(r"(?:(?:#|//).*\n)*", path.read_text("utf-8"))
    lines = [line.lstrip("#/ ") for line in comment.group().splitlines()] if comment else []
    text = " ".join(line for line in lines if not line.startswith("yaml-language-server"))
    return re.split(r"\.(?:\s|$)", text.strip())[0]


def _listing(title: str, files: dict[str, Path]) -> list[str]:
    width = max(map(len, files), default=0)
    return [title, *(f"  {name:{width}}  {_summary(path)}".rstrip() for name, path in files.items()), ""]


def _copy(name: str) -> Path:
    by_stem = shipped.geometries() | shipped.scenarios()
    paths = [*shipped.geometries().values(), *shipped.scenarios().values()]
    source = (by_stem | {path.name: path for path in paths}).get(keyword(name))
    if source is None:
        raise InputError(f"there is no example named {shown(name)}; {suggestion(name, by_stem)}")
    try:
        with open(source.name, "xb") as file:
            file.write(source.read_bytes())
    except FileExistsError:
        raise InputError(f"{source.name} is already here, and was left as it is") from None
    return Path(source.name)


def main(arguments: Namespace) -> int:
    if arguments.name is None:
        show(
            *_listing("Scenarios (bemplugin run NAME)", shipped.scenarios()),
            *_listing("Geometries (bemplugin mesh NAME)", shipped.geometries()),
            "To copy one here and edit it: bemplugin examples NAME",
        )
    else:
        copy = _copy(arguments.name)
        show(f"Wrote {copy}. Next: bemplugin {'run' if copy.suffix == '.yaml' else 'mesh'} {copy}")
    return 0
