"""Measured sweeps of an office beside its trace."""

from pathlib import Path

import numpy as np
import pandas as pd
from cases import PICTURES
from matplotlib.figure import Figure

import raytrace as rt

WALLS = {
    "WALL": ("brick", 0.07),
    "PARTITION": ("plasterboard", 0.1),
    "DOOR": ("wood", 0.03),
    "WOOD": ("wood", 0.04),
    "PILLAR": ("concrete", 0.3),
}


def traced(folder: Path, links: pd.DataFrame, like: rt.channel.Response) -> np.ndarray:
    """The response of each link at the measured tones."""
    rules = {layer: rt.LayerRule("wall", layer, height=3) for layer in WALLS}
    scene = rt.read_dxf(folder / "plan.dxf", rules, units="m", ceiling=rt.Ceiling(3, "concrete"))
    materials = {layer: rt.Material(base=base, thickness=thickness) for layer, (base, thickness) in WALLS.items()}
    centre, values = like.frequencies[len(like.frequencies) // 2], np.empty_like(like.values)
    for position, own in links.groupby(["tx_x", "tx_y", "tx_z"]):
        receivers = rt.Receivers(own[["rx_x", "rx_y", "rx_z"]].to_numpy())
        result = rt.run(rt.Study(centre, scene, rt.Transmitter("tx", position), receivers, materials=materials))
        values[own.index] = result.channel().response(like.bandwidth, len(like.frequencies)).values
    return values


def compared(data: Path) -> pd.DataFrame:
    links, sweeps = pd.read_csv(data / "where1/links.csv"), rt.read_measurement(data / "where1/responses.npz")
    measured = sweeps.profile()
    trace = rt.channel.Response(traced(data / "where1", links, sweeps), sweeps.frequencies, noise=0.0).profile()
    (delays, seen), predicted = measured.table(), trace.table()[1]
    # The sounder's gain is unknown, so peaks are matched. The trace is then cut off where the measurement is.
    predicted = predicted * seen.max(axis=1, keepdims=True) / predicted.max(axis=1, keepdims=True)
    trace = rt.channel.Profile("delay", delays, predicted, step=measured.step, noise=measured.cut_off, margin_db=0)
    table = pd.DataFrame({"geometric_ns": links["geom_delay_ns"], "accepted": measured.is_accepted()})
    for name, delay in (("onset", measured.onset()), ("first_peak", measured.first_arrival())):
        table[f"{name}_error_ns"] = delay * 1e9 - table["geometric_ns"]
    table["measured_spread_ns"], table["traced_spread_ns"] = measured.spread() * 1e9, trace.spread() * 1e9
    table.iloc[~table["accepted"], 2:] = np.nan

    figure = Figure(figsize=(15, 13), dpi=100, layout="constrained")
    for row, axes in zip(table.itertuples(), figure.subplots(6, 4, sharex=True, sharey=True).flat, strict=True):
        for power, label in ((seen, "measured"), (predicted, "traced")):
            axes.plot(
                delays * 1e9, 10 * np.log10(power[row.Index] / seen[row.Index].max() + 1e-9), linewidth=0.5, label=label
            )
        axes.axhline(
            10 * np.log10(measured.cut_off[row.Index] / seen[row.Index].max()),
            color="k",
            linestyle=":",
            label="cut-off",
        )
        spreads = f"spread {row.measured_spread_ns:.1f} ns measured, {row.traced_spread_ns:.1f} traced"
        axes.set(ylim=(-35, 2), title=f"{row.Index}: {spreads if row.accepted else 'rejected'}")
    figure.axes[0].legend(loc="upper right")
    figure.supxlabel("Delay (ns)")
    figure.supylabel("Power over the peak (dB)")
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURES / "sweeps.png")
    in_sight = table[1::2].abs().max(skipna=False)
    rows = {
        "sweeps rejected by the acceptance rule": ", ".join(map(str, table.index[~table["accepted"]])),
        "with a clear direct path, the worst error of the onset (ns)": round(in_sight["onset_error_ns"], 2),
        "and of the first peak (ns)": round(in_sight["first_peak_error_ns"], 2),
        "median delay spread, measured (ns)": table["measured_spread_ns"].median(),
        "and traced (ns)": table["traced_spread_ns"].median(),
    }
    return pd.DataFrame(rows.items(), columns=["figure", "value"])
