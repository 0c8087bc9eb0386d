"""The installed size of the core package, against pycasbin's: python -m benchmarks.install"""

import tomllib
from importlib.metadata import distribution

from packaging.requirements import Requirement

from .figures import ratio, size, table
from .sections import ROOT, compile_package, parser_for, run_alone


def _files(requirements, extras=()):
    """Of the installed distributions that these need, directly or not."""
    for requirement in map(Requirement, requirements):
        marker = requirement.marker
        if not marker or any(marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            installed = distribution(requirement.name)
            yield from (file.locate() for file in installed.files)
            yield from _files(installed.requires or (), requirement.extras)


def _bytes(paths):
    return sum(path.stat().st_size for path in set(paths) if path.is_file())


def measure():
    # Our own files come from the tree, since an editable install lists none of them.
    compile_package()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    own = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    return {
        "rbac-logic": _bytes([*own, *_files(project["project"]["dependencies"])]),
        "pycasbin": _bytes(_files(["pycasbin"])),
    }


def render(figures):
    ours, other = figures.values()
    row = ["the package and its dependencies", size(ours), size(other), ratio(ours / other)]
    return table("Installed size", ["what", *figures, "ratio"], [row])


def targets(_):
    return ()


if __name__ == "__main__":
    run_alone(parser_for(__doc__), measure, render, targets)
