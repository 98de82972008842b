"""Released programs must keep working: add to surface.txt, and change nothing in it."""

import inspect
from pathlib import Path

import tilechol


def parameters(name, function):
    """A line for each parameter: its place if it has one, its name and its default."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "*" if parameter.kind == parameter.KEYWORD_ONLY else place
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.name != "self":
            yield f"{name} {where}:{parameter.name}{default}"


def surface():
    made_for_users = (tilechol.Analysis, tilechol.Factor, tilechol.NearlySingularWarning)
    for module in (tilechol, tilechol.tridiagonal, tilechol.control):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if callable(item) and item not in made_for_users:
                yield from parameters(path, item)
            members = vars(item).items() if inspect.isclass(item) else []
            for member, value in members:
                if inspect.isfunction(value) and not member.startswith("_"):
                    yield f"{path}.{member}"
                    yield from parameters(f"{path}.{member}", value)


def test_every_released_name_and_parameter_is_there():
    released = set()
    for line in Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines():
        name, *listed = line.split(" ")
        released |= {name, *(f"{name} {parameter}" for parameter in listed)}
    assert released and released - set(surface()) == set()
