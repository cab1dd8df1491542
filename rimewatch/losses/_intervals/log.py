"""The log of reviews: which entries stand, and which of those still decide any time."""

import pandas as pd

UNDO = "undo"
_LATER_COLUMNS = ("review_id", "undoes_id", "keeps_causes")


def undone(reviews: pd.DataFrame) -> set[int]:
    """The ids that an undo names, unless that undo was undone itself."""
    gone: set[int] = set()
    for review_id, undoes_id in zip(
        reviews["review_id"][::-1], reviews["undoes_id"][::-1], strict=True
    ):
        if pd.notna(undoes_id) and review_id not in gone:
            gone.add(int(undoes_id))
    return gone


def standing(reviews: pd.DataFrame) -> pd.DataFrame:
    """The log without the undos, and without what they take back."""
    reviews = reviews.assign(**{name: 0 for name in _LATER_COLUMNS if name not in reviews})
    reviews = reviews.assign(
        undoes_id=reviews["undoes_id"].where(reviews["cause"] == UNDO),
        keeps_causes=reviews["keeps_causes"].fillna(False).astype(bool),
    )
    return reviews[(reviews["cause"] != UNDO) & ~reviews["review_id"].isin(undone(reviews))]


def review_states(reviews: pd.DataFrame) -> pd.Series:
    """Of a log of any turbines, in order."""
    states = pd.Series("holds", reviews.index, dtype="str")
    states[reviews["review_id"].isin(undone(reviews))] = "undone"
    for _, own in standing(reviews).groupby("turbine_id"):
        later: list[tuple[pd.Timestamp, pd.Timestamp]] = []
        for review in own[::-1].itertuples():
            spans = [(review.start_utc, review.end_utc)]
            if pd.notna(review.was_start_utc):
                spans.append((review.was_start_utc, review.was_end_utc))
            left = _without(spans, later)
            if left != spans:
                states[review.Index] = "partly overridden" if left else "overridden"
            later += spans
    return states


def _without(
    spans: list[tuple[pd.Timestamp, pd.Timestamp]], taken: list[tuple[pd.Timestamp, pd.Timestamp]]
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    for begin, finish in taken:
        sides = [((start, min(end, begin)), (max(start, finish), end)) for start, end in spans]
        spans = [(start, end) for pair in sides for start, end in pair if start < end]
    return spans
