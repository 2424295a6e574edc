"""Rules that say what the layers of a drawing hold."""

import fnmatch
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

from raytrace.errors import LARGEST_COORDINATE, InputError, check_choice, check_number, listing, suggestion
from raytrace.geometry.scene import WALL_KINDS
from raytrace.readers.dxf_entities import DrawnLayer


@dataclass(frozen=True)
class LayerRule:
    """What a layer holds: a "building", "wall", "door", "window", or something to "ignore".

    `height` and `elevation`, in metres, are used where the drawing gives none.
    """

    kind: str
    material: str | None = None
    _: KW_ONLY
    height: float | None = None
    elevation: float | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, ("building", *WALL_KINDS, "ignore"))
        if self.height is not None:
            check_number("height", self.height, above=0, most=LARGEST_COORDINATE)
        if self.elevation is not None:
            check_number("elevation", self.elevation, least=-LARGEST_COORDINATE, most=LARGEST_COORDINATE)


def assign_rules(
    layers: Sequence[DrawnLayer], rules: Mapping[str, LayerRule], warnings: list[str]
) -> list[tuple[DrawnLayer, LayerRule]]:
    """The layers to read, each with its rule: the one with its exact name, or else the first glob that fits."""
    if not rules:
        return _guess(layers, warnings)
    matches = {layer.name: _matching(layer.name, rules) for layer in layers}
    for pattern, rule in rules.items():
        if rule.kind != "ignore" and not any(pattern in found for found in matches.values()):
            message = f"no layer with shapes on it matches the rule {pattern!r}. {suggestion(pattern, matches)}"
            if not any(mark in pattern for mark in "*?["):
                raise InputError(message)
            warnings.append(message[0].upper() + message[1:])
    if unnamed := [name for name, found in matches.items() if not found]:
        warnings.append(f"No rule names the layers {listing(unnamed)}, so they are left out.")
    chosen = [(layer, rules[matches[layer.name][0]]) for layer in layers if matches[layer.name]]
    return [(layer, rule) for layer, rule in chosen if rule.kind != "ignore"]


def _matching(name: str, rules: Mapping[str, LayerRule]) -> list[str]:
    exact = [pattern for pattern in rules if pattern.casefold() == name.casefold()]
    return exact + [pattern for pattern in rules if fnmatch.fnmatchcase(name.casefold(), pattern.casefold())]


def _guess(layers: Sequence[DrawnLayer], warnings: list[str]) -> list[tuple[DrawnLayer, LayerRule]]:
    guesses = []
    for layer in layers:
        mostly_closed = 2 * sum(stroke.closed for stroke in layer.strokes) > len(layer.strokes)
        guesses.append((layer, LayerRule("building" if mostly_closed else "wall")))
    for kind, reason in (("building", "closed outlines"), ("wall", "open lines")):
        if names := [layer.name for layer, rule in guesses if rule.kind == kind and layer.strokes]:
            warnings.append(
                f"Layers {listing(names)} hold mostly {reason}, so they are read as {kind}s. "
                "Add [scene.layers] rules to change that."
            )
    return guesses
