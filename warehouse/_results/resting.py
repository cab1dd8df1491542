"""How long a site can go without an update, if nothing arrives."""

import time
from datetime import UTC, datetime

from filelock import Timeout

from rimewatch.site import Site
from rimewatch.site._upkeep.day_ahead import next_issue
from rimewatch.site._upkeep.rest import note_rest
from warehouse._db.reading import peek_warehouse
from warehouse._db.runs import Outcome
from warehouse._db.statements import sql

#: A whole update runs at least this often, for the outlook's message of the day.
_LONGEST_S = 3600


def note_if_at_rest(site: Site, inputs: str, outcomes: list[Outcome]) -> None:
    """After an update or a nightly run that left nothing waiting and had nothing to warn of."""
    if site.settings.sources or any(one.is_unfinished() for one in outcomes):
        return
    silence_s = 3600 * site.settings.notifications.silence_hours
    try:
        with peek_warehouse(site, wait=False) as warehouse:
            values = {"now": time.time(), "silence_s": silence_s}
            ((has_work, next_silence_s),) = warehouse.execute(sql("rest"), values).fetchall()
            if not has_work:
                until_s = min(time.time() + _LONGEST_S, next_silence_s or float("inf"))
                if issue := next_issue(site, datetime.now(UTC)):
                    until_s = min(until_s, issue[1].timestamp())
                note_rest(site, inputs, until_s)
    except Timeout:
        return
