"""`rimewatch long-term`."""

from rimewatch_cli._commands.reviewing import opened
from rimewatch_cli._console.display import remark, say, show_json, show_table
from rimewatch_cli._console.options import Json, SiteFolder


def long_term(folder: SiteFolder, as_json: Json = False) -> None:
    """Say what ice costs in a normal year, how this winter ranks, and what to budget.

    The site's weather must hold five years or more of a reanalysis, and best twenty.
    """
    from rimewatch.report._statements import long_term as words
    from rimewatch.report._statements.files import cells_as_text
    from warehouse._reports.climate import read_long_term

    answer = read_long_term(opened(folder))
    if as_json:
        show_json(answer)
        return
    for text in (words.mean_words(answer), words.rank_words(answer), words.budget_words(answer)):
        say(text)
    for section in (words.year(answer), words.months(answer), words.seasons(answer)):
        headers = [column.header for column in section.columns]
        show_table(section.title, headers, cells_as_text(section))
        say(" ".join(section.paragraphs), "dim")
    say()
    for text in answer["basis"]:
        say(text)
    remark(answer["cautions"], warning=True)
