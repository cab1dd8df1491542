"""Pull a site's sources, and keep only the newest file for each of their periods."""

from rimewatch._sources.periods import takes_in
from rimewatch._sources.pulling import Holdings, Pulled, pull_sources
from rimewatch.site import Site
from tasks._engine.declare import writer_task
from tasks._ingest.ingest import Arrivals
from warehouse._db.runs import Run
from warehouse._inbox import editions


@writer_task
def pull(folder: str, thorough: bool) -> Pulled:
    """The warehouse is free for others meanwhile."""
    site = Site.open(folder)
    return pull_sources(site, Holdings(*editions.holdings(site)), thorough)


def drop_earlier_editions(run: Run, arrivals: Arrivals) -> None:
    """A day's file is pulled anew up to 144 times, and each would be kept for ever."""
    for name, source in run.settings.sources.items():
        folder = f"{source.inbox}/{name}/"
        arrived = [file for file in arrivals.loaded if file.name.startswith(folder)]
        if not arrived or source._is_store:
            continue
        editions.forget_replaced(run, folder)
        known = editions.names_under(run, folder)
        for file in arrived:
            earlier = [
                file_id
                for file_id, other in known.items()
                if file_id < file.file_id and takes_in(file.name, other)
            ]
            if earlier:
                editions.hand_over(run, earlier, file)
        run.warehouse.commit()
        editions.remove_replaced_copies(run, folder)
