"""A study whose numbers follow a formula, for testing storage and reports without the solver."""

import csv
import itertools
from types import SimpleNamespace

import numpy as np

from bemplugin.mesh.surface import Surface
from bemplugin.results.folder import open_folder
from bemplugin.results.point_result import Record, SurfaceView
from bemplugin.study.run_info import identity
from bemplugin.study.runner import run_plan

TETRAHEDRON = Surface(
    np.vstack([np.zeros(3), np.eye(3)]), np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])
)
MOTIONS = ["x", "y", "z", "rx", "ry", "rz"]
LOADS = ["fx", "fy", "fz", "tx", "ty", "tz"]


def labelled(**labels):
    """Every combination of the labels, as columns."""
    rows = zip(*itertools.product(*labels.values()), strict=True)
    return {name: np.array(column) for name, column in zip(labels, rows, strict=True)}


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class MadeUpStudy:
    """By the Lorentz route, body b feels fz = -(point + 1)(b + 1)(source + 1) fN; overlap is 1% more."""

    def __init__(self, points=3, bodies=("a", "b"), sources=("light",), extras=False, fingerprint="first"):
        self.bodies, self.sources, self.extras, self.fingerprint = bodies, sources, extras, fingerprint
        self.points = [
            SimpleNamespace(index=n, omega=2e15, step=n, values={f"{bodies[0]}_x_m": n * 1e-7})
            for n in range(points)
        ]
        self.groups = [list(range(points))]
        self.warnings = []
        self.scenario = SimpleNamespace(
            resolved=dict, axes=list, dynamics=None, outputs=SimpleNamespace(fields=None, far_field=None)
        )
        self.solved, self.failing = [], {}

    def summary(self):
        return SimpleNamespace(
            bodies=[{"name": name} for name in self.bodies], gaps=[], unknowns=12, layers=[]
        )

    def surfaces(self, step=0):
        return [(name, TETRAHEDRON) for name in self.bodies]

    def record(self, point):
        bodies = [*self.bodies, "total"]
        pft = labelled(source=self.sources, body=bodies, method=["overlap", "lorentz"])
        size = (point + 1) * np.outer(
            np.arange(1, len(self.sources) + 1), np.arange(1, len(bodies) + 1)
        ).ravel()
        both = np.outer(size, [1.01, 1]).ravel()
        pft |= dict.fromkeys(["x_m", "y_m", "z_m"], 0 * both)
        pft |= {"p_abs_W": both * 1e-15, "p_sca_W": both * 2e-15, "p_ext_W": both * 3e-15}
        pft |= {"fx_N": both * 1e-21, "fy_N": 0 * both, "fz_N": both * -1e-15}
        pft |= dict.fromkeys(["tx_Nm", "ty_Nm", "tz_Nm"], both * 1e-30)
        pft |= dict.fromkeys(["sigma_abs_m2", "sigma_sca_m2", "sigma_ext_m2"], both * np.nan)
        scales = labelled(source=self.sources, body=bodies)
        scales |= {"power_W": size * 3e-15, "force_N": size * 2e-15, "torque_Nm": size * 1e-21}
        tables = {"pft": pft, "scales": scales} | (self.optional_tables(point) if self.extras else {})
        return Record(
            point,
            tables,
            meshes=[{"name": name, "panels": 4} for name in self.bodies],
            checks={"residual": 1e-12 * (point + 1), "undefined": float("nan")},
            seconds={"solve": 0.25},
            warnings=[f"the routes differ by {point + 5}.5%"],
            tmatrix=None,
            views=[self.view()] if self.extras and point == 0 else [],
        )

    def view(self):
        current = np.arange(12).reshape(4, 3) * (1 + 2j)
        parts = [current, current, current[:, 0], np.ones(4), current.real]
        return SurfaceView(
            self.bodies[0], self.sources[0], TETRAHEDRON.vertices, TETRAHEDRON.triangles, *parts
        )

    def optional_tables(self, point):
        first = {"source": self.sources[:1]}
        fields = labelled(source=self.sources, x_m=[1.0, 2.0, 1.0], y_m=[0.0], z_m=[0.0])
        fields["ex_re_V_m"] = point + np.arange(len(fields["x_m"]), dtype=float)
        stiffness = labelled(**first, body=self.bodies, load=LOADS, moved_body=self.bodies, motion=MOTIONS)
        stiffness["value"] = np.arange(len(stiffness["load"])) * 1e-6 + 1e-6
        stiffness["unit"] = np.char.add(np.char.add(stiffness["load"], "/"), stiffness["motion"])
        equilibrium = labelled(**first, body=self.bodies[:1], x_m=[0.0], y_m=[0.0], z_m=[2e-7])
        equilibrium |= labelled(
            found=[True], stable=[point == 0], k1_N_m=[1e-6], k2_N_m=[2e-6], k3_N_m=[3e-6]
        )
        return {
            "fields": fields,
            "far_field": labelled(
                source=self.sources, theta_deg=[0.0, 90.0], phi_deg=[0.0], dcs_m2_sr=[1e-12]
            ),
            "dipoles": labelled(**first, purcell=[2.5], p_radiated_W=[1e-9], p_total_W=[2e-9]),
            "stiffness": stiffness,
            "equilibrium": equilibrium,
        }

    def schedule(self, plan, groups):
        for point in reversed(list(itertools.chain(*groups))):
            self.solved.append(point)
            yield point, self.failing.get(point) or self.record(point)

    def run(self, folder=None, overwrite=False):
        with open_folder(folder, identity(self), overwrite) as store:
            return run_plan(self, store, folder, self.schedule, lambda done, total: None)
