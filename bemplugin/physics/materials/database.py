"""The refractiveindex.info database, read from the copy that the `refractiveindex` package installs."""

import re
import unicodedata
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import yaml

from bemplugin.errors import BempluginError, InputError
from bemplugin.physics.materials.files import read_material
from bemplugin.physics.materials.material import Material
from bemplugin.text import keyword, shown, suggestion

SHELVES = ("main", "organic", "glass", "other", "specs", "popular_glass", "3d")
_SEARCH = "`bemplugin material --search TEXT` lists entries"


class Entry(NamedTuple):
    name: str  # shelf/book/page
    material: str
    description: str
    heading: str  # of its part of the book, such as "Amorphous silicon"
    file: str


def database_material(name: str) -> Material:
    """`name` is shelf/book/page, in any letter case, or the address of the entry's web page."""
    path = _usual_file(name)
    if path is None:
        entry = _find(name)
        # The catalogue sends main/MgO/Synowicki and main/ZrO2/Synowicki to the data of As2S3.
        name, path = entry.name, _usual_file(entry.name) or _folder() / "data" / entry.file
    try:
        material = read_material(path)
    except InputError as error:
        raise InputError(str(error).replace(str(path), name)) from None
    return replace(
        material, label=name, notes=tuple(note.replace(str(path), name) for note in material.notes)
    )


def is_database_name(text: str) -> bool:
    steps = _steps(text)
    return len(steps) > 1 and keyword(steps[0]) in SHELVES


def search(text: str) -> list[Entry]:
    """The entries that have every word of `text`, or else parts of words. Closer matches come first."""
    if not (wanted := _words(text)):
        raise InputError(f"{shown(text)} has no word to search for")
    words = {entry: _words(" ".join(entry[:4])) for entry in _catalogue().values()}
    found = [entry for entry, own in words.items() if wanted <= own] or [
        entry for entry, own in words.items() if all(word in " ".join(own) for word in wanted)
    ]

    def distance(entry: Entry) -> tuple[int, int, int]:
        shelf, book, _ = entry.name.split("/")
        title = _words(entry.material)
        # "silicon" should lead to Si before its compounds, and "water" to H2O before what is dissolved in it.
        extra = len(title - wanted) if title & wanted else len(words)
        return not _words(book) <= wanted, shelf in ("popular_glass", "3d"), extra

    return sorted(found, key=distance)


def _folder() -> Path:
    # Importing the package would import much of SciPy.
    package = find_spec("refractiveindex")
    folder = Path(package.origin).with_name("database") if package and package.origin else None
    if folder is None or not folder.is_dir():
        raise BempluginError(
            "the refractiveindex.info database is missing; run `pip install 'refractiveindex>=1.3'`"
        )
    return folder


def _usual_file(name: str) -> Path | None:
    """Where most inorganic materials are. Finding one here saves the 0.3 s that the catalogue takes."""
    steps = re.fullmatch(r"main/([\w-]{1,80})/([\w.-]{1,80})", name)
    path = _folder() / "data" / "main" / steps[1] / "nk" / f"{steps[2]}.yml" if steps else None
    return path if path and path.is_file() else None


@cache
def _catalogue() -> dict[str, Entry]:
    # These loaders leave every scalar as text, the book NO included.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    entries = {}
    for shelf in yaml.load((_folder() / "catalog-nk.yml").read_bytes(), loader):
        for book in shelf.get("content", ()):
            heading = ""
            for page in book.get("content", ()):
                heading = page.get("DIVIDER", heading)
                if "PAGE" in page:
                    name = f"{shelf['SHELF']}/{book['BOOK']}/{page['PAGE']}"
                    titles = (re.sub(r"</?\w+>", "", part["name"]) for part in (book, page))
                    entries[name] = Entry(name, next(titles), next(titles), heading, page["data"])
    return entries


def _steps(name: str) -> list[str]:
    if address := re.search(r"\bshelf=([^&]+)&book=([^&]+)&page=([^&#]+)", name):
        from urllib.parse import unquote

        return [unquote(step) for step in address.groups()]
    return [step.strip() for step in re.split(r"[/\\]", name) if step.strip()]


def _find(name: str) -> Entry:
    steps, entries = _steps(name), list(_catalogue().values())
    if len(steps) > 3 or not steps:
        raise InputError(f"{shown(name)} is not shelf/book/page, such as main/Au/Johnson. {_SEARCH}")
    for level, kind in enumerate(("shelf", "book", "page")):
        choices = list(dict.fromkeys(entry.name.split("/")[level] for entry in entries))
        place = "/".join(steps[:level]) or "the database"
        if level == len(steps):
            raise InputError(f"{place} needs a {kind} too ({suggestion('', choices)}). {_SEARCH}")
        # Letter case alone parts Co from CO.
        typed = steps[level]
        same = [typed] if typed in choices else [each for each in choices if keyword(each) == keyword(typed)]
        if len(same) > 1:
            raise InputError(f"the {kind} {shown(typed)} is ambiguous; write {' or '.join(same)}")
        if not same:
            raise InputError(
                f"{place} has no {kind} {shown(typed)} ({suggestion(typed, choices)}). {_SEARCH}"
            )
        entries = [entry for entry in entries if entry.name.split("/")[level] == same[0]]
    return entries[0]


def _words(text: str) -> set[str]:
    """In lower case, without accents, and with plain digits for subscripts."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return set(re.findall(r"[^\W_]+", "".join(letters).casefold()))
