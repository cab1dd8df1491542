"""The long term: a normal year, this winter among the others, and the budget."""

from weakref import WeakKeyDictionary

import pandas as pd
from fastapi import APIRouter, Request, Response

from rimewatch._long_term.answer import Answer
from rimewatch.report._html.charts import BLUE, GREEN, GREY, ORANGE, Chart, axis_title, chart_json
from rimewatch.report._statements import long_term as words
from rimewatch.report._statements.files import cells_as_text
from rimewatch_web._pages.page import OfSite, page
from warehouse._pages.edition import Edition
from warehouse._reports.climate import long_term_or_need

router = APIRouter(prefix="/sites/{slug}")
_answers: WeakKeyDictionary[Edition, Answer] = WeakKeyDictionary()


@router.get("/long-term")
def long_term(request: Request, served: OfSite) -> Response:
    edition = served.edition()
    answer = _answers.get(edition) or long_term_or_need(served.open(), edition.history.days)
    if isinstance(answer, str):
        return page(request, "long_term.html", served, need=answer)
    _answers[edition] = answer
    sections = (words.year(answer), words.months(answer), words.seasons(answer))
    shown = {
        "need": None,
        "answer": answer,
        "said": [words.mean_words(answer), words.rank_words(answer), words.budget_words(answer)],
        "tables": [(section, cells_as_text(section)) for section in sections],
        "charts": {"winters": _winters(answer)},
    }
    return page(request, "long_term.html", served, 200, **shown)


def _winters(answer: Answer) -> Chart:
    rows = pd.DataFrame(answer["seasons"])
    kinds = (
        ("Measured", BLUE, rows["measured"]),
        ("Partly measured", GREEN, ~rows["measured"] & (rows["measured_pct"] > 0)),
        ("From the index", GREY, rows["measured_pct"] == 0),
    )
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": own["name"].tolist(),
            "y": own["loss_pct"].round(2).tolist(),
            "marker": {"color": colour},
            "error_y": {
                "array": (own["loss_high_pct"] - own["loss_pct"]).round(2).tolist(),
                "arrayminus": (own["loss_pct"] - own["loss_low_pct"]).round(2).tolist(),
                "color": "#7A838C",
                "thickness": 1,
                "width": 0,
            },
        }
        for name, colour, is_own in kinds
        if len(own := rows[is_own])
    ]
    names = rows["name"].tolist()
    mean = {
        "type": "scatter",
        "mode": "lines",
        "name": "Long-term mean",
        "x": [names[0], names[-1]],
        "y": [round(answer["mean_pct"], 2)] * 2,
        "line": {"color": ORANGE},
    }
    return chart_json(
        [*traces, mean],
        320,
        barmode="overlay",
        xaxis={"type": "category", "categoryorder": "array", "categoryarray": names},
        yaxis={"title": axis_title("% of expected energy"), "rangemode": "tozero"},
    )
