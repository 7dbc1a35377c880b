"""One mesh for each body of a study, good at every frequency and wherever a sweep takes the body."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.errors import InputError
from bemplugin.geometry.launch import GmshMissing
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.splitting import split_to_size
from bemplugin.scenario.changes import POSE
from bemplugin.scenario.model import Scenario
from bemplugin.study.setup import roominess, sizes
from bemplugin.study.setup.arrangement import Arrangement, Placement
from bemplugin.study.setup.body_mesh import BodyMesh
from bemplugin.study.setup.degrees import with_degrees, with_layers
from bemplugin.study.setup.features import Features, dipole_features, gap_features, plane_features
from bemplugin.study.setup.groups import Group, check_optimum, connected, moved_together, with_pose_of
from bemplugin.study.setup.machine import DEFAULT_ACCURACY, Memory, SizeRefusal
from bemplugin.study.setup.mesh_cache import MeshCache
from bemplugin.study.setup.pace import paced
from bemplugin.study.setup.parts import Part
from bemplugin.study.setup.source_checks import check_dipoles
from bemplugin.study.setup.survey import Collision, Surveyor

_MOST_PANELS_AT_DEGREE_2 = 500
_MOST_WAVES = 8.0  # across a panel, for each degree
_TYPICAL_DEGREE = 5  # of an automatic mesh that the wavelength sizes
_SHARED_GRADING_FROM = 5  # copies of a part, from which one mesh for all is cheaper than one each
_OUTLINE_PHASE = (
    20.0  # across a body's box: a sphere of more gets only an outline, since no mesh would beat its orders
)


class _Needs(NamedTuple):
    """What a body's mesh has to resolve."""

    wavenumber: float
    contrast: float
    features: list[Features]


def _waves(mesh: BodyMesh, wavenumber: float) -> float:
    """Across a typical panel."""
    return float(wavenumber * np.median(mesh.shells[0].panel_sizes) / (2 * np.pi))


class Mesher:
    def __init__(
        self,
        scenario: Scenario,
        omegas: Reals,
        memory: Memory,
        placements: Sequence[Placement],
        spared: int = 0,
    ) -> None:
        """`spared` is how many degrees to leave off automatic meshes, to save memory."""
        self.scenario, self._placements, self._spared = scenario, placements, spared
        self._cache = MeshCache(scenario, omegas, memory, (each.strata for each in placements))
        self.warnings: list[str] = []
        self._as_given: set[Part] = set()
        self._surveyor, self._extents = Surveyor(scenario), defaultdict[Part, float](float)

    def _even_sizing(self, part: Part, wavenumber: float, largest_extent: float) -> Sizing:
        """In proportion to the extent, so that a sweep over a body's size keeps its mesh."""
        sizing = sizes.even_sizing(largest_extent, wavenumber, part.sized_for, part.adaptive)
        sizing = sizes.for_six_node_panels(sizing) if part.order == 2 or not part.shape.has_cad else sizing
        return replace(sizing, largest=sizing.largest * self._cache.extent(part) / largest_extent)

    def _draft(self, part: Part, largest_extent: float) -> BodyMesh:
        if part.size:
            return self._cache.meshed(part, Sizing(part.size))
        with self.scenario.blame("bodies", part.index, "select"):
            given = part.given
        if part.body.mesh.keep and not given:
            with self.scenario.blame("bodies", part.index, "mesh", "keep"):
                if isinstance(part.body, Group):
                    raise InputError(
                        f"the bodies of {part.body.name!r} share a face but not a mesh's nodes on it, so "
                        "their panels cannot be kept; leave out mesh.keep, or mesh them together"
                    )
                raise InputError(f"{part.shape.label} holds no mesh to keep; only mesh files do")
        wavenumber = self._cache.wavenumber(part)
        if given and (part.body.mesh.keep or self._usable(given, wavenumber, [])):
            return given
        try:
            wavenumber = (
                min(wavenumber, _OUTLINE_PHASE / largest_extent) if part.body.multipole else wavenumber
            )
            return self._cache.meshed(part, self._even_sizing(part, wavenumber, largest_extent))
        except GmshMissing:
            if given is None or part.degree == 1:
                raise
        self.warnings[-1] = f"{part.shape.label} is used as it is, since Gmsh is not there to remesh it"
        self._as_given.add(part)
        return given

    def _usable(self, given: BodyMesh, wavenumber: float, features: list[Features]) -> bool:
        reason = given.part not in self._as_given and sizes.why_unusable(given, wavenumber, features)
        if reason:
            part = given.part
            degree = part.body.mesh.degree or 1
            keepable = (
                part.surely_fits(given.panels, degree) and _waves(given, wavenumber) <= _MOST_WAVES * degree
            )
            advice = "; set mesh.keep to use it as it is" if keepable else ""
            self.warnings.append(f"{part.shape.label} was remeshed because {reason}{advice}")
        return not reason

    def _check_size(self, mesh: BodyMesh, name: str, wavenumber: float, features: list[Features]) -> None:
        """Of a mesh that the user has fixed."""
        part, unit = mesh.part, self.scenario.length_unit
        key = "size" if part.size else "keep"
        if (waves := _waves(mesh, wavenumber)) > _MOST_WAVES * part.degree:
            with self.scenario.blame("bodies", part.index, "mesh", key):
                raise SizeRefusal(
                    f"the panels of {name!r} are {waves:.3g} wavelengths long, which can give no "
                    "meaningful result"
                )
        resolving = part.panels_of_size(sizes.wavelength_size(wavenumber, _TYPICAL_DEGREE))
        advice = (
            f"Leave out mesh.{key} to mend it"
            if part.surely_fits(resolving, _TYPICAL_DEGREE)
            else "A mesh that is fine enough may not fit in memory"
        )
        for cause, size in (
            sizes.coarseness(mesh, wavenumber, features) if not self.scenario.tolerance else ()
        ):
            self.warnings.append(
                f"the mesh of {name!r} is too coarse for {cause}, which wants panels of about "
                f"{size / part.metres:.2g} {unit}; results may be off by a percent or more. {advice}"
            )

    def _start_of_refinement(self, mesh: BodyMesh, features: list[Features]) -> BodyMesh:
        """From a size that was chosen for RWG functions, which degree 2 matches on panels twice as large."""
        part, for_rwg = mesh.part, mesh.part.least_degree == 1
        if mesh.sizing is None:
            return mesh.at_degree(1) if for_rwg and self._spared else mesh
        costly = for_rwg and (self._spared or mesh.panels > _MOST_PANELS_AT_DEGREE_2)
        sizing = replace(mesh.sizing, largest=2 * mesh.sizing.largest) if costly else mesh.sizing
        return self._cache.meshed(part, sizes.graded(sizing, features, part.degree))

    def _final(self, draft: BodyMesh, name: str, needs: _Needs, extent: float) -> BodyMesh:
        wavenumber, contrast, features = needs
        part, mesh = draft.part, draft
        if part.size or part.body.mesh.keep:
            self._check_size(draft, name, wavenumber, features)
            return self._start_of_refinement(draft, features) if part.tolerance else draft
        sizing = sizes.graded(self._even_sizing(part, wavenumber, extent), features, part.sized_for)
        if draft.sizing or not self._usable(draft, wavenumber, features):
            mesh = self._cache.meshed(part, sizing)
        elif part.degree > 1:  # cutting a file's panels keeps its shape exactly
            shells = tuple(split_to_size(shell, sizing) for shell in draft.shells)
            mesh = replace(draft, shells=shells).at_degree(part.degree)
        if part.body.mesh.automatic:
            mesh = with_degrees(
                mesh, wavenumber, features, self.scenario.tolerance or DEFAULT_ACCURACY, self._spared
            )
        return with_layers(mesh, contrast) if part.degree > 1 else mesh

    def _needs(
        self, drafts: Sequence[Arrangement], placements: Sequence[Placement]
    ) -> dict[tuple[int, BodyMesh], _Needs]:
        """For each body and draft mesh."""
        needs: dict[tuple[int, BodyMesh], _Needs] = defaultdict(lambda: _Needs(0.0, 0.0, []))
        for arrangement in drafts:
            for body, _, parent in arrangement.shells:
                beside = [arrangement.meshes[arrangement.shells[parent].body].part] if parent >= 0 else []
                key = (body, arrangement.meshes[body])
                own = arrangement.meshes[body].part
                layer = arrangement.layers[body]
                needs[key] = _Needs(
                    max(needs[key].wavenumber, self._cache.wavenumber(own, *beside, layer=layer)),
                    max(needs[key].contrast, self._cache.contrast(own, layer)),
                    [],
                )
        found = [
            *gap_features(drafts, self._cache.contrast),
            *plane_features(drafts, self._cache.plane_contrasts),
        ]
        for arrangement, placement in zip(drafts, paced(placements, "Placing sources"), strict=True):
            if len(placement.dipoles):
                with self.scenario.blame("sources"):
                    check_dipoles(
                        self.scenario, arrangement, placement.dipoles, self._cache.omegas, placement.at
                    )
                found += dipole_features(arrangement, placement.dipoles)
        for body, mesh, features in found:
            needs[body, mesh].features.append(features)
        return needs

    def _drafts(self, placements: Sequence[Placement]) -> list[list[BodyMesh]]:
        parts = [
            [self._cache.part(*pair) for pair in zip(placement.listed, placement.bodies, strict=True)]
            for placement in paced(placements, "Reading shapes")
        ]
        extents = defaultdict[Part, float](float)
        for variants in map(dict.fromkeys, zip(*parts, strict=True)):
            self._cache.size_alike(variants)
            largest = max(self._cache.extent(part) if not part.size else 0.0 for part in variants)
            extents.update({part: max(extents[part], largest) for part in variants})
        draft_of = {part: self._draft(part, extent) for part, extent in paced(extents.items(), "Meshing")}
        self._extents |= extents
        return [[draft_of[part] for part in row] for row in parts]

    def _arranged(self, placements: Sequence[Placement], meshes: list[list[BodyMesh]]) -> list[Arrangement]:
        pairs = zip(paced(placements, "Placing bodies"), meshes, strict=True)
        return [self._surveyor.arrange(*pair) for pair in pairs]

    def _placed(self, placements: Sequence[Placement]) -> tuple[Sequence[Placement], list[Arrangement]]:
        """With the bodies that share a face joined, and the draft meshes in their places."""
        meshes, listed = self._drafts(placements), self.scenario.bodies
        as_listed = placements[0]._replace(bodies=tuple(map(with_pose_of, placements[0].bodies, listed)))
        edits = (edit for change in self.scenario.changes() if not change.followers for edit in change.edits)
        swept = {
            listed[edit.target[1]].name
            for edit in edits
            if edit.target[0] == "bodies" and edit.path[0] in POSE
        }
        rigid = connected(self._surveyor.sharing_faces(as_listed, meshes[0]) if swept else (), len(listed))
        rigid = [group for group in rigid if sum(listed[n].name in swept for n in group) == 1]
        led = [
            (listed[n].name, "+".join(listed[member].name for member in group))
            for group in rigid
            for n in group
            if len(group) > 1 and listed[n].name in swept
        ]
        try:
            drafts = self._arranged(placements, meshes)
            self.warnings += [
                f"the sweep takes {name!r} away from those it touches; to move them all, sweep {group!r}"
                for name, group in led
            ]
            return placements, drafts
        except InputError as error:
            if not isinstance(error._unblamed, Collision):
                raise
            placements = [
                each._replace(bodies=moved_together(each.bodies, listed, rigid)) for each in placements
            ]
            pairs = set().union(*map(self._surveyor.sharing_faces, placements, meshes))
            if not pairs:
                raise
        self.warnings = [
            f"the sweep of {name!r} moves all of {group!r}, since they touch" for name, group in led
        ]
        groups = connected(pairs, len(listed))
        placements = [
            each._replace(
                bodies=tuple(
                    Group.of([each.bodies[n] for n in group]) if len(group) > 1 else each.bodies[group[0]]
                    for group in groups
                ),
                listed=tuple(group[0] for group in groups),
            )
            for each in placements
        ]
        return placements, self._arranged(placements, self._drafts(placements))

    def _for_multipoles(
        self,
        drafts: Sequence[Arrangement],
        placements: Sequence[Placement],
        needs: dict[tuple[int, BodyMesh], _Needs],
    ) -> dict[tuple[int, BodyMesh], BodyMesh]:
        """The outlines of those that need no more. Others with room lose their gaps' features from `needs`,
        so that copies share one mesh and one T-matrix."""
        self.warnings += self._cache.warnings
        for body, draft in roominess.roomy(drafts, placements):
            if len(draft.surfaces) == 1 and not any(
                body in (n, shell.parent) and shell.parent >= 0 for n, shell in enumerate(drafts[0].shells)
            ):
                needs[body, draft].features.clear()
        outlines, found = dict[BodyMesh, BodyMesh](), {}
        for body, draft in roominess.spherical(drafts):
            part = draft.part
            if part.stored or needs[body, draft].wavenumber * self._cache.extent(part) > _OUTLINE_PHASE:
                outline = replace(draft.at_degree(part.sized_for), outline=True)
                found[body, draft] = outlines.setdefault(draft, outline)
        return found

    def arrangements(self) -> list[Arrangement]:
        """Raises InputError for a collision anywhere."""
        placements, drafts = self._placed(self._placements)
        check_optimum(self.scenario, placements[0].bodies)
        needs, users = self._needs(drafts, placements), defaultdict(list)
        final = (
            self._for_multipoles(drafts, placements, needs)
            if any(each.multipole for each in self.scenario.bodies)
            else {}
        )
        for body, draft in needs:
            if (body, draft) not in final:
                users[draft].append(body)
        made: dict[Hashable, BodyMesh] = {}
        for draft, bodies in paced(users.items(), "Grading meshes"):
            for sharing in [bodies] if len(bodies) >= _SHARED_GRADING_FROM else [[body] for body in bodies]:
                wavenumber = max(needs[body, draft].wavenumber for body in sharing)
                contrast = max(needs[body, draft].contrast for body in sharing)
                features = list(
                    {id(f.points): f for body in sharing for f in needs[body, draft].features}.values()
                )
                name = placements[0].bodies[sharing[0]].name
                key = draft, wavenumber, contrast, *(id(each.points) for each in features)
                if (
                    key not in made or draft.part.size or draft.part.body.mesh.keep
                ):  # those are warned of by name
                    made[key] = self._final(
                        draft, name, _Needs(wavenumber, contrast, features), self._extents[draft.part]
                    )
                mesh = made[key]
                final |= {(body, draft): mesh for body in sharing}
                self.warnings += mesh.notes
        if all(mesh is draft for (_, draft), mesh in final.items()):
            return drafts
        return [
            self._surveyor.arrange(placement, [final[pair] for pair in enumerate(arrangement.meshes)])
            for placement, arrangement in zip(paced(placements, "Measuring gaps"), drafts, strict=True)
        ]
