"""Paths typed in a scenario."""

import os
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, ValidationInfo

from bemplugin.errors import InputError
from bemplugin.text import nearest, shown


def folder_of(info: ValidationInfo) -> Path:
    """Where relative paths start: beside the scenario's file, or in the working folder."""
    return (info.context or {}).get("folder", Path())


def existing_file(typed: object, folder: Path) -> Path:
    """The absolute path of a file that exists."""
    if not isinstance(typed, str | os.PathLike) or not str(typed).isprintable():
        raise InputError(f"expected a file's path, not {shown(typed)}")
    text = os.path.expanduser(typed)
    as_typed, as_on_windows = (folder / form for form in (text, text.replace("\\", "/")))
    for path in as_typed, as_on_windows:
        if os.path.isfile(path):
            return path.absolute()
    if os.path.exists(as_typed):
        raise InputError(f"{as_typed} is not a file")
    try:
        near = nearest(as_typed.name, os.listdir(as_typed.parent))
    except OSError:
        near = None
    raise InputError(f"no such file: {as_typed}" + (f"; did you mean {shown(near)}?" if near else ""))


File = Annotated[Path, BeforeValidator(lambda typed, info: existing_file(typed, folder_of(info)))]


def looks_like_path(text: str) -> bool:
    return any(mark in text for mark in "./\\")
