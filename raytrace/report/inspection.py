"""What was read from a map: a summary, and a picture of what was kept over what was drawn."""

import textwrap
from collections import Counter
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from raytrace.readers.reading import Reading
from raytrace.report.base_map import COLOURS, label_point, new_map

_IGNORED, _BODY, _SOLID, _PLAN = "#e3a9c4", "#9aa5b1", "#7d8b99", "#7a3fc4"


def summary(reading: Reading) -> dict[str, Any]:
    scene, kinds = reading.scene, Counter(wall.kind for wall in reading.scene.walls)
    shapes = [one.footprint for one in scene.buildings] + [one.line for one in scene.walls if one.kind == "wall"]
    shapes += [shapely.multipoints(mesh.vertices[:, :2]) for mesh in scene.meshes if mesh.kind != "terrain"]
    bounds = np.round(shapely.total_bounds(shapes) if shapes else scene.bounds or (0, 0, 0, 0), 3)
    return {
        "metres_per_unit": scene.metres_per_unit,
        "crs": scene.crs,
        "layers": {layer.name: layer.kind for layer in reading.layers},
        "reasons": {layer.name: layer.reason for layer in reading.layers},
        "size_m": (bounds[2:] - bounds[:2]).round(3).tolist(),
        "bounds_m": bounds.tolist(),
        "buildings": len(scene.buildings),
        **{f"{kind}s": kinds[kind] for kind in ("wall", "door", "window")},
        "triangles": sum(len(mesh.triangles) for mesh in scene.meshes),
        "ceiling_m": scene.ceiling and scene.ceiling.height,
        "plans": list(reading.plans),
        "repairs": dict(reading.repairs),
        "warnings": list(scene.warnings),
    }


def summary_text(reading: Reading) -> str:
    facts = summary(reading)
    (x0, y0, x1, y1), (width, depth) = facts["bounds_m"], facts["size_m"]
    counts = ", ".join(
        f"{facts[what]:,} {what}" for what in ("buildings", "walls", "doors", "windows", "triangles") if facts[what]
    )
    lines = [
        f"Kept:  {counts or 'nothing solid'}",
        f"Size:  {width:,.1f} by {depth:,.1f} m, from x = {x0:.1f} to {x1:.1f} and y = {y0:.1f} to {y1:.1f}",
        f"Unit:  {reading.units or format(facts['metres_per_unit'], 'g') + ' m'}"
        + (f", in {facts['crs']}" if facts["crs"] else ""),
    ]
    if reading.layers:
        wide = max(5, *(len(layer.name) for layer in reading.layers))
        lines += ["", f"{'Layer':<{wide}}  {'Kind':<10} {'Shapes':>7}  Why"]
        for name, kind, reason, shapes in sorted(
            reading.layers, key=lambda layer: (layer.kind == "ignore", layer.kind)
        ):
            lines.append(f"{name:<{wide}}  {kind:<10} {shapes:>7,}  {reason}")
    notes = [note for note in facts["warnings"] if not note.startswith(("Repairs:", "Layers are guessed"))]
    for title, items in (
        ("Repairs", [f"{count:,} {what}" for what, count in reading.repairs.items()]),
        ("Notes", notes),
    ):
        if items:
            lines += [
                "",
                title,
                *(textwrap.fill(item, 100, initial_indent="- ", subsequent_indent="  ") for item in items),
            ]
    return "\n".join(lines)


def plot_reading(reading: Reading, name: str) -> Figure:
    scene = reading.scene
    corners = np.reshape(scene.bounds or (0, 0, 1, 1), (2, 2))
    figure, axes = new_map(
        scene, corners + 0.04 * np.ptp(corners, axis=0) * np.array([[-1], [1]]), f"What was read from {name}", _SOLID
    )
    figure.set_dpi(200)
    axes.add_collection(LineCollection(reading.drawn, colors=_IGNORED, linewidths=0.4, zorder=1), autolim=False)
    thick = [wall for wall in scene.walls if wall.thickness]
    bodies = (
        shapely.buffer(
            [wall.line for wall in thick],
            [wall.thickness / 2 for wall in thick if wall.thickness],
            cap_style="flat",
            join_style="mitre",
        )
        if thick
        else []
    )
    outlines = [shapely.get_coordinates(body) for body in bodies]
    axes.add_collection(PolyCollection(outlines, facecolors=_BODY, alpha=0.55, zorder=1.5), autolim=False)
    for number, (x0, y0, x1, y1) in enumerate(reading.plans, 1):
        axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, edgecolor=_PLAN, linestyle="--", zorder=6))
        label_point(axes, f"plan {number}", x0, y1)
    kinds = {wall.kind for wall in scene.walls}
    keys: list[Any] = [Patch(facecolor=_SOLID, label="building or column")] * bool(scene.buildings)
    keys += [Line2D([], [], color=COLOURS[kind], label=kind) for kind in ("wall", "door", "window") if kind in kinds]
    keys += [Patch(facecolor=_BODY, alpha=0.55, label="drawn thickness")] * bool(thick)
    keys += [Patch(facecolor=COLOURS["terrain"], label="terrain")] * any(
        mesh.kind == "terrain" for mesh in scene.meshes
    )
    keys += [Line2D([], [], color=COLOURS["vegetation"], label="vegetation")] * bool(scene.vegetation)
    keys += [Line2D([], [], color=_IGNORED, label="ignored or replaced")] * bool(reading.drawn)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 6), frameon=False)
    return figure
