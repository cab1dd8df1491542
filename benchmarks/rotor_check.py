"""The rotor simulator beside three FAST runs of the NREL 5 MW turbine: rotor_check.py DIR."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from openfast_io.FAST_output_reader import load_binary_output

from rimewatch.flaps.channels import CHANNELS, EDGEWISE, FLAPWISE
from rimewatch.simulation.rotor import simulate_runs

FILES = [f"Test{n}.outb" for n in (1, 2, 3)]
RUNS = 30


def figures(power, speed, pitch, out_of_plane, in_plane):
    """Time is the last axis. Deviations are taken within a run and a blade, and then averaged."""
    return {
        "Power, kW": power.mean(),
        "Rotor speed, rpm": speed.mean(),
        "Pitch, deg": pitch.mean(),
        "Out of plane, mean, kNm": out_of_plane.mean(),
        "Out of plane, deviation, kNm": out_of_plane.std(axis=-1).mean(),
        "In plane, mean, kNm": in_plane.mean(),
        "In plane, deviation, kNm": in_plane.std(axis=-1).mean(),
    }


def compare(path):
    """The file's mean wind and turbulence, and its figures beside ours in that weather."""
    data, about = load_binary_output(str(path))[:2]
    fast = dict(zip(about["attribute_names"], data.T, strict=True))
    moments = (np.array([fast[f"RootM{axis}c{n}"] for n in (1, 2, 3)]) for axis in "yx")
    theirs = figures(fast["GenPwr"], fast["RotSpeed"], fast["BldPitch1"], *moments)

    wind, turbulence = fast["WindVxi"].mean(), fast["WindVxi"].std()
    weather = pd.DataFrame({"wind_speed_ms": [wind] * RUNS, "turbulence_ms": turbulence})
    # The files state neither shear nor density, so these are the usual ones offshore.
    weather = weather.assign(shear=0.14, density_kg_m3=1.225, yaw_deg=0.0, upflow_deg=0.0)
    samples = np.stack([run.samples for run in simulate_runs(weather, 0)], axis=1).astype(float)
    found = dict(zip(CHANNELS, samples, strict=True))
    flapwise, edgewise = (np.array([found[n] for n in names]) for names in (FLAPWISE, EDGEWISE))
    cos, sin = np.cos(np.radians(found["pitch_deg"])), np.sin(np.radians(found["pitch_deg"]))
    operation = (found[name] for name in ("power_kw", "rotor_speed_rpm", "pitch_deg"))
    ours = figures(*operation, flapwise * cos - edgewise * sin, flapwise * sin + edgewise * cos)
    return wind, turbulence, pd.DataFrame({"fast": theirs, "ours": ours})


def main(folder):
    winds, turbulences, tables = zip(*(compare(folder / name) for name in FILES), strict=True)
    heads = [f"{w:.1f} ± {t:.2f} m/s" for w, t in zip(winds, turbulences, strict=True)]
    print("| FAST / ours |", " | ".join(heads), "|\n|---|---|---|---|")
    for name in tables[0].index:
        digits, cells = 0 if name.endswith(("kW", "kNm")) else 1, []
        for fast, ours in (table.loc[name] for table in tables):
            apart = "" if name.startswith("Pitch") else f" ({round(100 * (ours / fast - 1)):+d} %)"
            cells.append(f"{fast:,.{digits}f} / {ours:,.{digits}f}{apart}")
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not all((Path(sys.argv[1]) / name).is_file() for name in FILES):
        sys.exit(f"Give one folder that holds {', '.join(FILES)}.")
    main(Path(sys.argv[1]))
