"""The drawing code, which `graph` runs in QuickJS and the report runs in the browser."""

from importlib.resources import files


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def script() -> str:
    """Defines `drawHierarchy`."""
    licence = f"/* dagre\n\n{_read('vendor/dagre.LICENSE')}*/"
    return "\n".join([licence, _read("vendor/dagre.min.js"), _read("drawing.js")])


def style() -> str:
    return _read("drawing.css")
