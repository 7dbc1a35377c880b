"""The scenario: everything that defines a run."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bemplugin import limits
from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.physics import materials as optics
from bemplugin.physics.materials.builtin import BUILTIN
from bemplugin.scenario import names
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.changes import Change, Changes
from bemplugin.scenario.files import folder_of
from bemplugin.scenario.importing import Import, imported
from bemplugin.scenario.materials import PEC, AnyMaterial, Material, unknown_material
from bemplugin.scenario.motion import Dynamics, Fluid
from bemplugin.scenario.outputs import Outputs, Solver
from bemplugin.scenario.parts import Piece, Selection, is_sheet
from bemplugin.scenario.problems import KeyPath, KeyProblem, Origin, adding, first_problem, under
from bemplugin.scenario.sources import AnySource
from bemplugin.scenario.spectrum import Spectrum
from bemplugin.scenario.steps import Axis, Step, SweepGrid
from bemplugin.scenario.substrate import Layer, Substrate
from bemplugin.scenario.sweep import Sweep
from bemplugin.scenario.values import Many, Model, Named, Positive, Some, described, is_list, or_empty
from bemplugin.text import counted, keyword, length_unit, shown
from bemplugin.units import METRES_PER

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _length_unit(typed: Any) -> str:
    if length_unit(str(typed)) not in METRES_PER:
        raise InputError(f"expected one of {', '.join(METRES_PER)}, not {shown(typed)}")
    return length_unit(str(typed))


def _bodies_given(bodies: Any) -> Any:
    if bodies is None:
        raise InputError("give at least one, or write [] for the sources' fields alone")
    return bodies


_or_path = BeforeValidator(lambda value: value, json_schema_input_type=Import | str | None)


class Scenario(Model):
    """Bodies in a host medium, lit by each source in turn, over a spectrum and a sweep."""

    length_unit: Annotated[
        Literal["m", "mm", "um", "nm"],
        BeforeValidator(_length_unit, json_schema_input_type=Literal["m", "mm", "um", "µm", "nm"]),
    ]
    # Always None in the end: what it brings is in the other keys by then.
    import_: Annotated[Import | None, _or_path] = Field(None, alias="import", exclude=True, repr=False)
    medium: AnyMaterial = "vacuum"
    materials: Named[AnyMaterial] = Field(default_factory=dict)
    substrate: Substrate | None = None
    bodies: Annotated[Many[Body], BeforeValidator(_bodies_given)]
    sources: Some[AnySource]
    spectrum: Spectrum
    tolerance: Positive | None = None
    sweep: Many[Sweep] = ()
    outputs: Annotated[Outputs, or_empty] = Field(default_factory=Outputs)
    fluid: Fluid | None = None
    dynamics: Dynamics | None = None
    solver: Annotated[Solver, or_empty] = Field(default_factory=Solver)
    _origin: Origin = PrivateAttr(default_factory=Origin)
    _built: dict[tuple[str | None, Material], optics.Material] = PrivateAttr(default_factory=dict)

    @field_validator("bodies", mode="before")
    @classmethod
    def _few_enough_bodies(cls, bodies: Any) -> Any:
        if is_list(bodies) and len(bodies) > limits.MAX_BODIES:
            raise InputError(f"{len(bodies):,} bodies are past the limit of {limits.MAX_BODIES:,}")
        return bodies

    @field_validator("sources")
    @classmethod
    def _named_sources(cls, sources: tuple[AnySource, ...]) -> tuple[AnySource, ...]:
        return names.with_default_names(sources)

    @field_validator("outputs")
    @classmethod
    def _named_outputs(cls, outputs: Outputs, info: ValidationInfo) -> Outputs:
        return names.with_bodies_named(outputs, info.data["bodies"]) if "bodies" in info.data else outputs

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        self._origin = (info.context or {}).get("origin", self._origin)
        if self.tolerance and self.tolerance >= 1:
            raise KeyProblem("a relative error must be below 1; write 0.01 for 1%", "tolerance")
        names.check_unique(self.bodies, "bodies")
        names.check_part_rows(self.bodies)
        names.check_unique(self.sources, "sources")
        names.check_sweep(self.sweep, self.bodies, self.sources, self.layers)
        self._check_size()
        names.check_thicknesses(self.sweep)
        for name in self.materials:
            if keyword(name) == PEC:
                raise KeyProblem("the name pec is reserved for the perfect conductor", "materials", name)
            self._build(name, ("materials", name))
        for reference, path in self._uses():
            if self._build(reference, path) is None and path == ("medium",):
                raise KeyProblem("the host medium cannot be a perfect conductor", "medium")
        for reference, selections, path in self._fillings():
            if any(map(is_sheet, selections)) and self._build(reference, path) is not None:
                raise KeyProblem("a sheet has no thickness, so it can only be pec", *path)
        self._check_substrate()
        self._check_motion()
        if any(entry.keyed for entry in self.sweep):
            self._grid().check()
        if self.outputs.optimum:
            self.outputs.optimum.check_sources(self.sources, self.metres)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _importing(cls, given: Any, validate: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if not isinstance(given, Mapping):
            return validate(given)
        keys = cls._spelled_keys(given)
        if (typed := keys.pop("import", None)) is None or "length_unit" not in keys:
            return validate(keys)
        with under("length_unit"):
            metres = METRES_PER[_length_unit(keys["length_unit"])]
        with under("import"):
            added = imported(
                Import.model_validate(typed, context=info.context), keys, folder_of(info), metres
            )
        origin = replace(
            (info.context or {}).get("origin", Origin()), imported=added.places, notes=added.notes
        )
        try:
            scenario = validate(added.keys)
        except ValidationError as error:
            path, message = first_problem(error)
            if place := origin.import_of(path):
                raise KeyProblem(f"{place}: {message}", "import") from None
            raise
        scenario._origin = origin
        for reference, path in scenario._uses():
            # A built-in material must not stand in for the file's broken one of the same name.
            if isinstance(reference, str) and (fault := added.faults.get(keyword(reference))):
                raise KeyProblem(str(fault), *path)
        return scenario

    def _check_substrate(self) -> None:
        for index, film in enumerate(self.layers[:-1]):
            if self.material_of(film) is None:
                message = "only the last layer can be pec, since no light reaches what lies under it"
                raise KeyProblem(message, "substrate", "layers", index, "material")
        if self.substrate and self.outputs.tmatrix:
            message = (
                "a T-matrix describes bodies in a uniform medium, so there is none with a substrate; "
                "leave out the substrate to get that of the bodies alone"
            )
            raise KeyProblem(message, "outputs", "tmatrix")

    def _check_motion(self) -> None:
        if not self.fluid and (self.dynamics or self.outputs.drag):
            message = "this needs the fluid; for water, add fluid: {viscosity: 1e-3, temperature: 295}"
            raise KeyProblem(message, *(["dynamics"] if self.dynamics else ["outputs", "drag"]))
        if not self.dynamics:
            return
        names.check_moving(self.dynamics.bodies, self.bodies)
        count = self.spectrum.count * self.step_count * len(self.sources) * len(self.dynamics.seed)
        if count > limits.MAX_TRAJECTORIES:
            message = (
                f"{count:,} trajectories (points times sources times seeds) are past the limit of "
                f"{limits.MAX_TRAJECTORIES:,}"
            )
            raise KeyProblem(message, "dynamics")

    def _check_size(self) -> None:
        points = self.spectrum.count * self.step_count
        if points > limits.MAX_SWEEP_POINTS:
            count = f"{points:,}" if points < 1e15 else "over 1e15"
            raise KeyProblem(
                f"{count} points (spectrum times sweep) are past the limit of {limits.MAX_SWEEP_POINTS:,}",
                "spectrum" if self.spectrum.count > limits.MAX_SWEEP_POINTS else "sweep",
            )

    @property
    def metres(self) -> float:
        """The length unit in metres."""
        return METRES_PER[self.length_unit]

    @property
    def host(self) -> optics.Material:
        host = self._build(self.medium, ("medium",))
        assert host is not None
        return host

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.substrate.layers if self.substrate else ()

    def material_of(self, body: Body | Piece | Layer) -> optics.Material | None:
        """None for a perfect conductor."""
        if body.material is None:
            raise InputError("a body of parts has a material for each; see materials_of")
        return self._build(body.material, ("material",))

    def materials_of(self, body: Body) -> list[optics.Material | None]:
        """That of each part, or the body's only one."""
        return [] if body.tmatrix else [self.material_of(each) for each in body.pieces or (body,)]

    def _fillings(self) -> Iterator[tuple[str | Material, tuple[Selection | None, ...], KeyPath]]:
        """Each body's or part's material, what it fills, and the path of its key."""
        for index, body in enumerate(self.bodies):
            if body.material is not None:
                yield body.material, (body.select,), ("bodies", index, "material")
            for piece in body.pieces:
                yield piece.material, piece.select, ("bodies", index, "parts", piece.name)

    def _uses(self) -> list[tuple[str | Material, KeyPath]]:
        bodies = [(material, path) for material, _, path in self._fillings()]
        layers = [
            (each.material, ("substrate", "layers", i, "material")) for i, each in enumerate(self.layers)
        ]
        return [(self.medium, ("medium",)), *layers, *bodies]

    def _own_name(self, reference: str | Material) -> str | None:
        """The key of `materials` that a reference means; an exact match wins over one in another case."""
        if not isinstance(reference, str):
            return None
        if reference in self.materials:
            return reference
        matches = [name for name in self.materials if keyword(name) == keyword(reference)]
        return matches[0] if len(matches) == 1 else None

    def _build(self, reference: str | Material, path: KeyPath) -> optics.Material | None:
        name = self._own_name(reference)
        given = reference if name is None else self.materials[name]
        if isinstance(given, str):
            if keyword(given) == PEC:
                return None
            if keyword(given) not in BUILTIN:
                raise KeyProblem(unknown_material(given, () if name else tuple(self.materials)), *path)
            given = Material(builtin=given)
        if (name, given) not in self._built:
            probes = self.spectrum.omegas(self.length_unit) if given.function else ()
            self._built[name, given] = given.build(name, probes)
        return self._built[name, given]

    def _hidden_builtins(self) -> Iterator[str]:
        """Notes where the scenario's own keys get an imported material in place of a built-in one."""
        for reference, path in self._uses() if self._origin.imported else ():
            name = self._own_name(reference)
            place = name and keyword(name) in BUILTIN and self._origin.import_of(("materials", name))
            if place and not self._origin.import_of(path):
                yield f"{reference} is the material of {place}, not the built-in one."

    def check_materials(self) -> list[str]:
        """Refuses a material out of its range or a lossy host, anywhere in the spectrum. Returns notes."""
        omegas = self.spectrum.omegas(self.length_unit)
        notes = [*self._origin.notes, *self._hidden_builtins()]
        seen = set()
        for reference, path in self._uses():
            material = self._build(reference, path)
            if material is not None and id(material) not in seen:
                seen.add(id(material))
                name = self._own_name(reference)
                with self.blame(*(path if name is None else ("materials", name))):
                    notes += optics.sign_warnings(material, omegas)
                notes += [*optics.range_warnings(material, omegas), *material.notes]
        with self.blame("medium"):
            notes += optics.host_notes(self.host, omegas)
        for index, layer in enumerate(self.layers):
            if (material := self.material_of(layer)) and material is not self.host:
                with self.blame("substrate", "layers", index, "material"):
                    notes += optics.layer_notes(material, omegas, cleared=layer.thickness is None)
        return list(dict.fromkeys([*notes, *self._check_swept_materials(omegas)]))

    def _check_swept_materials(self, omegas: Reals) -> list[str]:
        """Returns the notes of the first step that has any, since the others' are much the same."""
        first: list[str] = []
        for step in self._blaming_the_sweep(SweepGrid.material_steps):
            notes: list[str] = []
            with self.blame("sweep"), adding(step.where):
                for body, listed in zip(step.bodies, self.bodies, strict=True):
                    for material in filter(None, self.materials_of(body)) if body is not listed else ():
                        notes += optics.sign_warnings(material, omegas)
                if step.medium.material != self.medium and (host := self.material_of(step.medium)):
                    notes += optics.host_notes(host, omegas)
                for layer, unswept in zip(step.layers, self.layers, strict=True):
                    if layer.material != unswept.material and (filling := self.material_of(layer)):
                        notes += optics.layer_notes(filling, omegas, cleared=layer.thickness is None)
            first = first or notes
        return first

    @property
    def step_count(self) -> int:
        return math.prod(entry.count for entry in self.sweep)

    def steps(self, sample: bool = False) -> list[Step]:
        """The sweep's grid without the spectrum; its last axis changes fastest. One step with no sweep.

        A `sample` of a long sweep is a coarser grid with the same corners.
        """
        return self._blaming_the_sweep(lambda grid: grid.steps(sample))

    def _blaming_the_sweep(self, expand: Callable[[SweepGrid], list[Step]]) -> list[Step]:
        try:
            return expand(self._grid())
        except KeyProblem as error:
            raise self._origin.blame(error.path, error) from None

    def axes(self) -> list[Axis]:
        """The dimensions of that grid that have more than one value. Their sizes are its shape."""
        return self._grid().axes()

    def changes(self) -> list[Change]:
        """What varies along each dimension of that grid."""
        return self._grid().changes

    def _grid(self) -> SweepGrid:
        lists = {"bodies": self.bodies, "sources": self.sources, "layers": self.layers}
        models: dict[str, list[Any]] = {kind: list(each) for kind, each in lists.items()}
        models["medium"] = [Layer(material=self.medium)]
        models["fluid"] = [self.fluid] if self.fluid else []
        reader = Changes(models, self.materials, self._own_name, list(type(self).model_fields), self.metres)
        return SweepGrid(models, reader.of(self.sweep))

    @contextmanager
    def blame(self, *path: str | int) -> Iterator[None]:
        """Puts the file, line and path of this key before any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise self._origin.blame(path, error) from error.__cause__

    def plot(self) -> "Figure":
        """The bodies and the substrate at the sweep's first step, with the first source's direction."""
        from bemplugin.report.notebook.scene_figures import scenario_figure

        return scenario_figure(self)

    def _repr_html_(self) -> str:
        from bemplugin.report.notebook.displays import scenario_html

        return scenario_html(self)

    def __repr__(self) -> str:
        bodies, sources = counted(len(self.bodies), "body", "bodies"), counted(len(self.sources), "source")
        return f"<Scenario: {bodies}, {sources}, {counted(self.spectrum.count * self.step_count, 'point')}>"

    def resolved(self) -> dict[str, Any]:
        """Every setting, defaults included, as JSON data. Python objects appear by their names."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, fallback=described)
