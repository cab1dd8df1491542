"""The picture of a Task 19 assessment: power against wind speed, by icing class."""

import warnings
from pathlib import Path

from rimewatch.t19.assessment import Assessment
from rimewatch.t19.summary import summarise


def draw(found: Assessment, path: Path) -> None:
    """Write a PNG. With several sectors, the curves are the mean over them."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    rows, curve, settings = found.rows, found.curve, found.config.settings
    value = {name: figure.value for name, figure in summarise(found).items()}
    figure = Figure(figsize=(12, 7), dpi=150, layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots()
    groups = {
        "running": ("#b8c2cc", "Running"),
        "ips": ("#e69f00", "Heating on"),
        "overproduction": (
            "#009e73",
            f"Overproduction: {value['overproduction_time_pct']:.1f} % of the time",
        ),
        "losses": ("#cc3311", f"Reduced power: {value['reduced_loss_pct']:.1f} % of production"),
        "stops": ("#222222", f"Icing stops: {value['standstill_loss_pct']:.1f} % of production"),
    }
    for name, (colour, label) in groups.items():
        if name != "ips" or name in found.config.signals:
            points = rows.loc[rows[name], ["corrected_wind_ms", "power_kw"]].to_numpy().T
            axes.plot(*points, ".", color=colour, markersize=4, markeredgewidth=0, label=label)
    wind_ms = curve.wind_speed_ms.mean(axis=1)
    for table, style, label in (
        (curve.high_kw, "-.", f"P{settings.high_percentile:g}"),
        (curve.median_kw, "-", "Reference power curve"),
        (curve.low_kw, "--", f"P{settings.low_percentile:g}"),
    ):
        axes.plot(wind_ms, table.mean(axis=1), style, color="#004488", label=label)
    # A missing-value mark such as -999 must not squeeze the picture.
    highest_ms = rows["corrected_wind_ms"].where(lambda ms: ms.between(0, 40)).fillna(10).max()
    top_kw = 1.1 * max(curve.rated_kw, curve.high_kw.max())
    axes.set(xlim=(0, highest_ms + 1), ylim=(-0.03 * top_kw, top_kw))
    axes.set(xlabel="Wind speed at standard density (m/s)", ylabel="Power (kW)")
    axes.set_title(
        f"{value['dataset']}, {value['start']} to {value['stop']}, "
        f"data availability {value['data_availability_pct']:.1f} %",
        parse_math=False,
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", markerscale=3)
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure.savefig(path)
