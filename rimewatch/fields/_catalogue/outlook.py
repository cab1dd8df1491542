"""The columns of the icing outlook."""

from rimewatch.fields.spec import Field

OUTLOOK = (
    Field("ice_load_kg_m", "float", "kg/m", "The index: ice on the standard cylinder."),
    Field("outlook_model", "text", "", "default, or trained on this turbine's own past."),
    Field("latest", "bool", "", "True for the turbine's newest issue."),
    Field("lead_days", "int", "", "1 for the first 24 hours after the issue, and so on."),
    Field("judged_hours", "int", "", "Hours foreseen in which the rotor was seen iced or clean."),
    Field("iced_hours", "int", "", "Those in which it was iced."),
    Field("brier", "float", "", "Mean squared error of the probabilities. 0 is perfect."),
    Field("brier_skill", "float", "", "1 is perfect, and 0 no better than the known rate of ice."),
)
