"""Makes the meshes in this folder from its .geo files. It needs `pip install gmsh`; they were made with 4.15.2."""

import random
from pathlib import Path

import gmsh

HERE = Path(__file__).resolve().parent


def save(name: str, version: float, **options: int) -> None:
    for key, value in {"MshFileVersion": version, "Binary": 0, "SaveAll": 0, "SaveParametric": 0, **options}.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.write(str(HERE / f"{name}.msh"))


def mesh(name: str) -> None:
    gmsh.clear()
    gmsh.open(str(HERE / f"{name}.geo"))
    gmsh.model.mesh.generate(3)


def scattered(tags: list[int]) -> tuple[list[int], list[int]]:
    return tags, random.Random(1).sample(range(1, 100_000), len(tags))


gmsh.initialize(["gmsh", "-v", "2"], readConfigFiles=False)
mesh("bar")
for version, digits in ((2.2, "22"), (4.1, "41")):
    save(f"bar-{digits}", version)
    save(f"bar-{digits}-binary", version, Binary=1)
save("bar-41-all", 4.1, SaveAll=1, Binary=1)
gmsh.model.mesh.renumberNodes(*scattered(list(gmsh.model.mesh.getNodes()[0])))
gmsh.model.mesh.renumberElements(*scattered([tag for tags in gmsh.model.mesh.getElements()[1] for tag in tags]))
save("bar-41-sparse", 4.1)

mesh("plate")
save("plate-22", 2.2)
save("plate-41", 4.1)
save("plate-22-parametric", 2.2, SaveParametric=1)
save("plate-41-parametric", 4.1, SaveParametric=1)
save("plate-40", 4.0)
gmsh.model.mesh.setOrder(2)
save("plate-41-quadratic", 4.1)
gmsh.finalize()
