"""What TIGER asks of the warehouse: its labels, its probabilities and its early warnings."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rimewatch.fields._frames.columns import Columns
from rimewatch.losses._intervals.log import standing
from rimewatch.operating_state._logs.logbook import meaning
from rimewatch.operating_state.status import State, state_of
from rimewatch.settings.site import StatusSettings
from rimewatch.tiger._inputs.method_labels import MethodEvents
from warehouse._db.runs import Run
from warehouse._db.statements import sql
from warehouse._db.store import Warehouse
from warehouse._db.tables import Alarm, Probability
from warehouse._inputs.measurements import LATEST
from warehouse._inputs.stretches import Stretch, read_stretches


def has_icing_labels(warehouse: Warehouse, settings: StatusSettings) -> bool:
    """Whether a label file, a label column, a log or a status speaks of ice."""
    labelled = warehouse.value(
        "SELECT 1 FROM entries WHERE inbox = 'labels' "
        "UNION ALL SELECT 1 FROM scada WHERE ice_label LIMIT 1"
    )
    return bool(labelled) or State.ICING in _recorded_states(warehouse, settings)


def _recorded_states(warehouse: Warehouse, settings: StatusSettings) -> set[State | None]:
    entries = warehouse.frame(
        "SELECT DISTINCT coalesce(COLUMNS(['code', 'message', 'category', 'entry_type']), '') "
        "FROM entries WHERE inbox = 'events'"
    )
    statuses = warehouse.frame("SELECT DISTINCT status FROM scada WHERE status IS NOT NULL")
    logged = [meaning(**entry, settings=settings) for entry in entries.to_dict("records")]
    stated = [state_of(status, settings) for status in statuses["status"]]
    return {*logged, *stated}


def reviewed_turbines(warehouse: Warehouse) -> set[str]:
    return set(_standing_reviews(warehouse)["turbine_id"])


def has_icing_reviews(warehouse: Warehouse) -> bool:
    return bool((_standing_reviews(warehouse)["cause"] == "icing").any())


def _standing_reviews(warehouse: Warehouse) -> pd.DataFrame:
    return standing(warehouse.frame("FROM reviews ORDER BY review_id"))


def count_rotor_events(warehouse: Warehouse, method: str) -> int:
    query = "SELECT count(*) FROM events WHERE method = $method AND kind != 'anemometer'"
    return warehouse.value(query, method=method)


def read_method_events(warehouse: Warehouse, turbine_id: str, method: str) -> MethodEvents:
    found = warehouse.frame(sql("method_stretches"), id=turbine_id, method=method)
    return MethodEvents(
        scored=found[found["verdict"] == "scored"],
        iced=found[found["verdict"] == "iced"],
        doubtful=found[found["verdict"] == "doubtful"],
    )


def latest_file_id(warehouse: Warehouse) -> int | None:
    return warehouse.value("SELECT max(file_id) FROM files")


def has_label_files_after(warehouse: Warehouse, file_id: int | None) -> bool:
    query = "SELECT 1 FROM files WHERE inbox = 'labels' AND file_id > $seen"
    return bool(warehouse.value(query, seen=file_id))


def replace_probabilities(run: Run, stretches: Sequence[Stretch], probabilities: Columns) -> None:
    """Both ends of each stretch are included."""
    replaced = pd.DataFrame(stretches, columns=["turbine_id", "since", "until"])
    with run.warehouse.offering(replaced):
        run.warehouse.execute(
            "DELETE FROM probabilities USING offered "
            "WHERE probabilities.turbine_id = offered.turbine_id "
            "AND timestamp BETWEEN since AND until AND timestamp >= $first",
            first=replaced["since"].min(),
        )
    run.warehouse.append(Probability, probabilities.frame(), run_id=run.run_id)


def warnings_starts(
    warehouse: Warehouse, changed_from: Mapping[str, pd.Timestamp], interval_s: int
) -> dict[str, pd.Timestamp]:
    """By turbine, the time of a change, or the row that raised a warning which was open then."""
    with warehouse.offering(_by_turbine(changed_from)):
        found = warehouse.frame(sql("early_warnings_start"), interval=interval_s)
    return dict(found.itertuples(index=False))


def read_test_probabilities(
    warehouse: Warehouse, starts: Mapping[str, pd.Timestamp]
) -> dict[str, Columns]:
    """Each turbine's from its start on, of the rows that the model did not learn from."""
    found = read_stretches(
        warehouse,
        "(FROM probabilities WHERE NOT in_training)",
        "own.* EXCLUDE (turbine_id)",
        [(turbine_id, start, LATEST) for turbine_id, start in starts.items()],
    )
    return dict(zip(starts, found, strict=True))


def replace_warnings(run: Run, after: Mapping[str, pd.Timestamp], alarms: Columns) -> None:
    with run.warehouse.offering(_by_turbine(after)):
        run.warehouse.execute(
            "DELETE FROM alarms USING offered WHERE source = 'tiger' "
            "AND alarms.turbine_id = offered.turbine_id AND raised_utc > since"
        )
    run.warehouse.append(Alarm, alarms.frame(), run_id=run.run_id)


def end_warnings(run: Run) -> None:
    """Those that are open, when the record no longer bears them out."""
    run.warehouse.execute(
        "UPDATE alarms SET cleared_utc = greatest(raised_utc, (SELECT max(last_utc) FROM turbines))"
        " WHERE source = 'tiger' AND cleared_utc IS NULL"
    )


def known_ice(run: Run, turbine_id: str, since: pd.Timestamp) -> np.ndarray:
    """Each start and end in seconds, as rows."""
    method = run.settings.detection.method
    found = run.warehouse.frame(sql("known_ice"), id=turbine_id, method=method, since=since)
    return found.to_numpy(dtype=float)


def _by_turbine(times: Mapping[str, pd.Timestamp]) -> pd.DataFrame:
    return pd.DataFrame(times.items(), columns=["turbine_id", "since"])
