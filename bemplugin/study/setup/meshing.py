"""One mesh for each body of a study, good at every frequency and wherever a sweep takes the body."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.sizing import Sizing
from bemplugin.scenario.bodies import Body
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup import sizes
from bemplugin.study.setup.arrangement import Arrangement, Surveyor
from bemplugin.study.setup.features import Features, dipole_features, gap_features
from bemplugin.study.setup.mesh_cache import MeshCache
from bemplugin.study.setup.parts import BodyMesh, Part
from bemplugin.study.setup.source_checks import check_dipoles

_SHARED_GRADING_FROM = 5  # copies of a part, from which one mesh for all is cheaper than one each


class Placement(NamedTuple):
    """One state of the bodies in a sweep."""

    bodies: tuple[Body, ...]
    dipoles: Reals  # every position that a dipole takes with it
    at: str  # for messages


class Mesher:
    def __init__(self, scenario: Scenario, omegas: Reals) -> None:
        self.scenario, self._cache = scenario, MeshCache(scenario, omegas)
        self.warnings: list[str] = []

    def _even_sizing(self, part: Part, wavenumber: float, largest_extent: float) -> Sizing:
        """In proportion to the extent, so that a sweep over a body's size keeps its mesh."""
        largest = min(largest_extent / sizes.PANELS_PER_EXTENT, sizes.wavelength_size(wavenumber))
        return Sizing(largest * self._cache.extent(part) / largest_extent, sizes.PANELS_PER_TURN)

    def _draft(self, part: Part, largest_extent: float) -> BodyMesh:
        if part.size:
            return self._cache.meshed(part, Sizing(part.size))
        with self.scenario.blame("bodies", part.index, "select"):
            given = part.given
        if part.body.mesh.keep and not given:
            with self.scenario.blame("bodies", part.index, "mesh", "keep"):
                raise InputError(f"{part.shape.label} holds no mesh to keep; only mesh files do")
        wavenumber = self._cache.wavenumber(part.body)
        if given and (part.body.mesh.keep or self._usable(given, wavenumber, [])):
            return given
        return self._cache.meshed(part, self._even_sizing(part, wavenumber, largest_extent))

    def _usable(self, given: BodyMesh, wavenumber: float, features: list[Features]) -> bool:
        reason = (
            "a tolerance is set"
            if self.scenario.tolerance
            else sizes.why_unusable(given, wavenumber, features)
        )
        if reason:
            label = given.part.shape.label
            self.warnings.append(f"{label} was remeshed because {reason}; set mesh.keep to use it as it is")
        return not reason

    def _final(
        self, draft: BodyMesh, name: str, wavenumber: float, features: list[Features], extent: float
    ) -> BodyMesh:
        part = draft.part
        if part.size or part.body.mesh.keep:
            for cause, size in sizes.coarseness(draft, wavenumber, features):
                if part.body.mesh.keep or not self.scenario.tolerance:
                    self.warnings.append(
                        f"the mesh of {name!r} is too coarse for {cause}, which wants panels of about "
                        f"{size / part.metres:.2g} {self.scenario.length_unit}; results may be off by "
                        f"a percent or more. Leave out mesh.{'size' if part.size else 'keep'} to mend it"
                    )
            if self.scenario.tolerance and draft.sizing:
                return self._cache.meshed(part, sizes.graded(draft.sizing, features))
            return draft
        if draft.sizing is None and self._usable(draft, wavenumber, features):
            return draft
        return self._cache.meshed(part, sizes.graded(self._even_sizing(part, wavenumber, extent), features))

    def _needs(
        self, drafts: Sequence[Arrangement], placements: Sequence[Placement]
    ) -> dict[tuple[int, BodyMesh], tuple[float, list[Features]]]:
        """For each body and draft mesh, the wavenumber and the features to resolve."""
        wavenumbers: dict[tuple[int, BodyMesh], float] = defaultdict(float)
        for layout in drafts:
            for body, _, parent in layout.shells:
                beside = [layout.bodies[layout.shells[parent].body]] if parent >= 0 else []
                key = body, layout.meshes[body]
                wavenumbers[key] = max(wavenumbers[key], self._cache.wavenumber(layout.bodies[body], *beside))
        found = list(gap_features(drafts))
        for layout, placement in zip(drafts, placements, strict=True):
            if len(placement.dipoles):
                with self.scenario.blame("sources"):
                    check_dipoles(self.scenario, layout, placement.dipoles, self._cache.omegas, placement.at)
                found += dipole_features(layout, placement.dipoles)
        needs: dict[tuple[int, BodyMesh], tuple[float, list[Features]]] = {
            key: (k, []) for key, k in wavenumbers.items()
        }
        for body, mesh, features in found:
            needs[body, mesh][1].append(features)
        return needs

    def layouts(self, placements: Sequence[Placement]) -> list[Arrangement]:
        """Raises InputError for a collision anywhere."""
        surveyor, extents = Surveyor(self.scenario), defaultdict[Part, float](float)
        parts = [
            [self._cache.part(*pair) for pair in enumerate(placement.bodies)] for placement in placements
        ]
        for variants in map(dict.fromkeys, zip(*parts, strict=True)):
            largest = max(self._cache.extent(part) if not part.size else 0.0 for part in variants)
            extents.update({part: max(extents[part], largest) for part in variants})
        draft_of = {part: self._draft(part, extent) for part, extent in extents.items()}
        drafts = [
            surveyor.arrange(placement.bodies, [draft_of[part] for part in row], placement.at)
            for placement, row in zip(placements, parts, strict=True)
        ]
        needs, users = self._needs(drafts, placements), defaultdict(list)
        for body, draft in needs:
            users[draft].append(body)
        final: dict[tuple[int, BodyMesh], BodyMesh] = {}
        for draft, bodies in users.items():
            for sharing in [bodies] if len(bodies) >= _SHARED_GRADING_FROM else [[body] for body in bodies]:
                wavenumber = max(needs[body, draft][0] for body in sharing)
                features = list({id(f.points): f for body in sharing for f in needs[body, draft][1]}.values())
                name = self.scenario.bodies[sharing[0]].name
                mesh = self._final(draft, name, wavenumber, features, extents[draft.part])
                final |= {(body, draft): mesh for body in sharing}
                self.warnings += mesh.notes
        if all(mesh is draft for (_, draft), mesh in final.items()):
            return drafts
        return [
            surveyor.arrange(
                placement.bodies, [final[pair] for pair in enumerate(layout.meshes)], placement.at
            )
            for placement, layout in zip(placements, drafts, strict=True)
        ]
