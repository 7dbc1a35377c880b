"""A focused beam's pupil and aberrations, as users write them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from bemplugin import limits
from bemplugin.arrays import Complexes
from bemplugin.errors import InputError
from bemplugin.physics.sources import pupil as physics
from bemplugin.scenario.files import existing_file, folder_of
from bemplugin.scenario.problems import KeyProblem
from bemplugin.scenario.values import Integer, Many, Model, Real, components, described
from bemplugin.text import shown


class Aberration(Model):
    """The Zernike polynomial of radial order `n` and azimuthal order `m`, with an rms of `waves`."""

    n: Integer
    m: Integer
    waves: Real

    @model_validator(mode="after")
    def _exists(self) -> Self:
        if not 0 <= self.n <= limits.MAX_ZERNIKE_ORDER:
            raise KeyProblem(f"must be from 0 to {limits.MAX_ZERNIKE_ORDER}, not {self.n:g}", "n")
        if abs(self.m) > self.n or (self.n - self.m) % 2:
            raise KeyProblem(
                f"must run from -n to n in steps of 2, but n is {self.n} and m is {self.m:g}", "m"
            )
        return self


def _resolvable(terms: tuple[Aberration, ...]) -> tuple[Aberration, ...]:
    """A polynomial of order n turns about n times as fast as its size, but for a thin band at the rim."""
    slope = 2 * np.pi * sum(abs(term.waves) * term.n * (2 * term.n + 2) ** 0.5 for term in terms)
    if slope > limits.MAX_WAVEFRONT_SLOPE:
        raise InputError(
            f"the wavefront is {slope / limits.MAX_WAVEFRONT_SLOPE:.2g} times too steep to integrate; "
            "`waves` is the rms in wavelengths, and a large tilt or defocus is better written as `focus`"
        )
    return terms


def _samples(path: Path) -> Complexes:
    if path.stat().st_size > limits.MAX_PUPIL_BYTES:
        raise InputError(f"{path} is past the limit of {limits.MAX_PUPIL_BYTES // 2**20} MiB")
    try:
        # Mapped, so that a header cannot ask for more memory than the file holds.
        values = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, OSError, EOFError):
        raise InputError(f"{path} is not an array of numbers as numpy.save writes it") from None
    if values.dtype.kind not in "biufc" or values.ndim != 2 or min(values.shape) < 2:
        raise InputError(
            f"{path} must hold a 2-D array of numbers, not {values.dtype} of shape {values.shape}"
        )
    if not np.isfinite(values).all():
        raise InputError(f"{path} holds values that are not finite; write 0 where no light passes")
    return np.array(values, complex)


class Pupil(Model):
    """An `annulus` [inner, outer] in units of the aperture's radius, or a `file` of samples across it."""

    annulus: Annotated[tuple[Real, Real], components("inner", "outer")] | None = None
    file: Path | None = None

    @field_validator("file", mode="before")
    @classmethod
    def _readable(cls, typed: Any, info: ValidationInfo) -> Path | None:
        path = None if typed is None else existing_file(typed, folder_of(info))
        if path:
            _samples(path)
        return path

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._only_one_of("annulus", "file")
        if self.annulus and not 0 <= self.annulus[0] < self.annulus[1] <= 1:
            raise KeyProblem("needs 0 ≤ inner < outer ≤ 1, in units of the aperture's radius", "annulus")
        return self


def _to_pupil(given: Any, info: ValidationInfo) -> Any:
    if isinstance(given, Mapping):
        return Pupil.model_validate(given, context=info.context)
    if not isinstance(given, Pupil) and not callable(given):
        raise InputError(f"expected the key annulus or file, or a Python function, not {shown(given)}")
    return given


_Function = Annotated[Callable[..., Any], PlainSerializer(described, when_used="json")]
AnyPupil = Annotated[Pupil | SkipJsonSchema[_Function], BeforeValidator(_to_pupil)]
Aberrations = Annotated[Many[Aberration], AfterValidator(_resolvable)]


def built_pupil(
    given: Pupil | Callable[..., Any] | None, terms: tuple[Aberration, ...]
) -> physics.Pupil | None:
    if isinstance(given, Pupil):
        given = physics.Samples(_samples(given.file)) if given.file else physics.Annulus(*given.annulus or ())
    aberrations = tuple((term.n, term.m, term.waves) for term in terms if term.waves)
    return physics.Pupil(given, aberrations) if given is not None or aberrations else None
