"""The fields of high-rate recordings, and of what is found in them."""

from rimewatch.fields.spec import Field

RECORDINGS = (
    Field("recording_id", "int", "", "Number of a recording."),
    Field("recording_name", "text", "", "Its path under the inbox, and through any archive."),
    Field("blade", "text", "", "The blade's name, or all."),
    Field("rate_hz", "float", "Hz", "Sample rate."),
    Field("sample_count", "int", "", "Samples in each channel."),
    Field("channels", "text", "", "The channels' names, as JSON."),
    Field("waveform_path", "text", "", "The samples as Parquet, within the site's folder."),
    Field("healthy", "bool", "", "As its sidecar marks it. NULL: judged by the weather."),
    Field(
        "regime",
        "text",
        "",
        "How the turbine ran: a band of rotor speed or load, standstill, or any.",
    ),
    Field("layout", "text", "", "What must agree with a model's recordings, as JSON."),
    Field("details", "text", "", "What its header, name and sidecar say, as JSON."),
    Field("family", "text", "", "The kind of features."),
    Field("windows", "int", "", "Windows that the recording was cut into."),
    Field("feature_values", "floats", "", "The features, window after window."),
    Field(
        "anomaly_ratio", "float", "", "The group's median score: 0 is usual, and 1 the threshold."
    ),
    Field(
        "frequency_shift_pct",
        "float",
        "%",
        "Shift of the natural frequencies from training, at equal temperature, speed and pitch.",
    ),
    Field("verdict", "text", "", "Of vibration: healthy, ice, structural, sensor or unknown."),
    Field(
        "mass_signature",
        "text",
        "",
        "Of added mass: present, absent, lasting (it has outlasted a thaw) or unmeasured.",
    ),
    Field(
        "added_mass_pct",
        "float",
        "%",
        "Of the blade's own, if spread evenly. Less would do near the tip.",
    ),
    Field("added_mass_kg", "float", "kg", "The same, where the blade's mass is set."),
    Field(
        "flap_state",
        "text",
        "",
        "off, on, off_fault (stuck out), on_fault (stuck in), on_25, on_50, on_75, on_degraded, "
        "stuck (in or out) or unknown.",
    ),
    Field("state_probability", "float", "", "The classifier's probability of that state."),
    Field(
        "probabilities", "text", "", "Of every flap state, or of an event's every cause, as JSON."
    ),
    Field("judged_by", "text", "", "recording, or routine for a step of the check routine."),
    Field("travel_pct", "float", "%", "How far the check routine saw the flap move."),
    Field("icing_weather", "bool", "", "True if the air was cold enough for ice."),
    Field("baseline_utc", "time", "UTC", "From when the blade, as it then was, counts as healthy."),
    Field(
        "confirmed_by",
        "text",
        "",
        "The other source, scada or vibration, if it had an ice alarm too.",
    ),
)
