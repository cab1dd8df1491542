"""The columns of the icing outlook."""

from rimewatch.fields.spec import Field

OUTLOOK = (
    Field("ice_load_kg_m", "float", "kg/m", "The index: ice on the standard cylinder."),
    Field("outlook_model", "text", "", "default, or trained on this turbine's own past."),
    Field("net_kwh", "float", "kWh", "Mean production after ice, stops, curtailment and heating."),
    Field("net_low_kwh", "float", "kWh", "Its P10, or the mean if that is lower. Do not add up."),
    Field("net_high_kwh", "float", "kWh", "Its P90, or the mean if that is higher. Do not add up."),
    Field("net_p10_kwh", "float", "kWh", "The low end: net production is under it 1 time in 10."),
    Field("net_p50_kwh", "float", "kWh", "Net production is as likely under it as over it."),
    Field("net_p90_kwh", "float", "kWh", "The high end: net production is under it 9 times in 10."),
    Field("period", "text", "", "hour, or day for the part of a local day that is forecast."),
    Field("forecast_utc", "time", "UTC", "When the oldest weather forecast behind it was issued."),
    Field("data_end_utc", "time", "UTC", "The end of the newest SCADA data behind it."),
    Field("left_out", "text", "", "Turbines in service that the farm's figures lack."),
    Field("latest", "bool", "", "True for the turbine's newest issue."),
    Field("lead_days", "int", "", "1 for the first 24 hours after the issue, and so on."),
    Field("judged_hours", "int", "", "Hours foreseen in which the rotor was seen iced or clean."),
    Field("iced_hours", "int", "", "Those in which it was iced."),
    Field("brier", "float", "", "Mean squared error of the probabilities. 0 is perfect."),
    Field("brier_skill", "float", "", "1 is perfect, and 0 no better than the known rate of ice."),
)
