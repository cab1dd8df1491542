"""Read what the HTML report shows."""

import pandas as pd

from rimewatch.losses._totals.caution import for_farm
from rimewatch.report.data import TIMELINE_DAYS, ReportData
from warehouse._books.shown import Shown
from warehouse._books.upgrade import complete_books
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._inputs.measurements import LATEST
from warehouse._reports.cautions import read_cautions
from warehouse._reports.publish import scored_methods
from warehouse._results import changes


def report_data(warehouse: Warehouse) -> ReportData:
    """The report tables' own queries, so that pages and tables cannot differ."""
    method, *others = scored_methods(warehouse)
    spans, frame = changes.spans(warehouse), warehouse.frame

    complete_books(warehouse)
    shown = Shown(warehouse, method)
    events, doubtful = shown.events()

    def intervals(turbine_id: str) -> pd.DataFrame:
        own = "WHERE turbine_id = $id AND timestamp > $start"
        return frame(
            "SELECT timestamp, corrected_wind_ms, temperature_c, power_kw, expected_kw, score, "
            f"ice, probability FROM (FROM intervals {own} AND method = $method) "
            f"LEFT JOIN (FROM probabilities {own}) USING (timestamp) ORDER BY timestamp",
            id=turbine_id,
            method=method,
            start=(spans[turbine_id].last if turbine_id in spans else LATEST)
            - pd.Timedelta(days=TIMELINE_DAYS),
        )

    daily = {name: shown.daily(name) for name in {method, *others} & {method, "t19"}}
    cautions = read_cautions(warehouse, method, daily[method], events)
    turbines = frame(sql("reports/turbines"), method=method, marked=cautions.marked)
    unknown = turbines.dropna(subset="reason")
    return ReportData(
        settings=warehouse.site.settings,
        method=method,
        daily=daily[method].assign(method=method),
        events=events,
        alarms=frame(sql("reports/alarms"), method=method),
        bins=frame(
            f"FROM (\n{sql('reports/reference_bins')}\n) WHERE channel = 'power_kw' AND "
            f"sector_deg IS NULL"
        ),
        intervals=intervals,
        quarantine=frame(sql("quarantine_counts")),
        files=frame(
            "SELECT file_name, file_status, coalesce(reason, notes) AS notes FROM files "
            "ORDER BY file_status DESC, inbox IN ('vibration', 'loads'), file_id DESC"
        ),
        notes=[f"{row.turbine_id}: {row.reason}" for row in unknown.itertuples()],
        cautions=for_farm(cautions.table),
        t19_daily=daily["t19"].assign(method="t19") if "t19" in others else None,
        versions=frame(f"FROM ({sql('active_versions')}) ORDER BY turbine_id, version"),
        vibration=frame(sql("reports/vibration_health")),
        flaps=frame(sql("reports/flap_health")),
        doubtful=doubtful,
        changes=frame(sql("reports/turbine_changes")),
        turbine_cautions=cautions.table,
        thermometer_offsets_c=turbines.set_index("turbine_id")["thermometer_offset_c"].to_dict(),
        outlook=frame(sql("latest_outlook")),
        farm_outlook=frame(sql("latest_farm_outlook")),
        outlook_skill=frame(sql("reports/outlook_skill")),
        warm_figures=shown.live_terms.warm_figures,
    )
