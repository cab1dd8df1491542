"""How past outlooks fared against what was then found."""

import pandas as pd

from rimewatch._outlook.timeline import HOUR_S
from rimewatch.series import seconds


def skill_by_lead(past: pd.DataFrame, iced: pd.Series) -> pd.DataFrame:
    """``iced`` is by the hour's number. The skill is unknown until there are both kinds of hour."""
    hour = seconds(past["timestamp"]) // HOUR_S
    lead_days = 1 + (hour - seconds(past["issued_utc"]) // HOUR_S) // 24
    judged = past.assign(hour=hour, lead_days=lead_days, seen=iced.reindex(hour).to_numpy())
    judged = judged.dropna(subset="seen").sort_values("issued_utc")
    judged = judged.drop_duplicates(["hour", "lead_days"], keep="last")
    judged["is_iced"] = judged["seen"] >= 0.5
    judged["error"] = (judged["probability"] - judged["is_iced"].astype(float)) ** 2
    skill = judged.groupby("lead_days").agg(
        judged_hours=("error", "size"), iced_hours=("is_iced", "sum"), brier=("error", "mean")
    )
    rate = skill["iced_hours"] / skill["judged_hours"]
    variance = rate * (1 - rate)
    return skill.assign(brier_skill=1 - skill["brier"] / variance.where(variance > 0)).reset_index()
