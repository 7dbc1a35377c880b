"""Small touching bodies. Lengths are in µm, and all are turned so that their meshes hide no error."""

from pathlib import Path

from scenes import material

FOLDER = Path(__file__).with_name("references")
TURN = {"axis": [1, 2, 3], "degrees": 40}
COARSE = {"size": 1.0, "degree": 3}


def half(name, epsilon, **keys):
    body = {"name": name, "geometry": FOLDER / "hemisphere.geo", "material": material(epsilon)}
    return body | {"mesh": COARSE, "rotation": TURN} | keys


def halves(upper, lower, **keys):
    """The group a+b, which is a ball of radius 1."""
    return half("a", upper, **keys), half("b", lower, mirror="z", **keys)


def janus(core, cap, name="bead", **keys):
    body = {"name": name, "geometry": "janus", "parameters": {"radius": 1, "thickness": 0.4}}
    return (
        body
        | {"parts": {"core": material(core), "cap": material(cap)}, "mesh": {"size": 1.4, "degree": 2}}
        | keys
    )


def script(folder, text):
    (path := folder / "shape.geo").write_text('SetFactory("OpenCASCADE");\n' + text)
    return path


def sheet(*tags):
    return {"material": "pec", "select": [{"sheet": tag} for tag in tags]}
