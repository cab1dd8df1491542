"""The names that files give each field, best first: lower case, no spaces, units or "mean"."""

_ALIASES = {
    "timestamp": """timestamp datetime dateandtime dttimestamp timestampstart datetimestart
        starttime timestart intervalstart pctimestamp validtime zeitstempel time date tmstamp
        timestampend datetimeend endtime timeend intervalend indexlevel0""",
    "turbine_id": """turbineid turbine turbinename windturbinename windturbineid windturbine
        turbid turbineno turbinenumber wtg wtgid wtgname wt wtid assetid asset""",
    "wind_speed_ms": "windspeed nacellewindspeed windspeednacelle ambientwindspeed ws wspd wind",
    "wind_direction_deg": "winddirection winddir wd wa direction",
    "temperature_c": """ambienttemperature ambienttemp airtemperature airtemp outdoortemperature
        outdoortemp outsidetemperature outsidetemp externaltemperature temperatureambient
        nacelleambienttemperature ambtemp tamb 2mtemp 2mtemperature temperature2m t2m ot etmp
        temperature temp""",
    "power_kw": "activepower power outputpower poweroutput poweractive patv p",
    "status": "status turbinestatus statuscode state turbinestate operatingstate",
    "rotor_speed_rpm": "rotorspeed rotor rs",
    "generator_speed_rpm": "generatorspeed genspeed generator gen ds",
    "pitch_deg": "pitch pitchangle bladeangle bladepitch bladepitchangle ba",
    "pressure_hpa": "airpressure ambientpressure barometricpressure pressure",
    "ice_sensor": "icesensor icedetector",
    "ice_label": "icelabel icedetected",
    "heating_on": "heatingon ips ipsstatus bladeheating heating",
    "heating_kw": "heatingpower bladeheatingpower ipspower bladeheating heating",
    "power_limit_kw": "powerlimit powersetpoint activepowersetpoint activepowerlimit",
}

ALIASES = {field: names.split() for field, names in _ALIASES.items()}

#: Names that say too little unless the header also gives the field's unit.
NEED_A_UNIT = {"rotor", "generator", "gen"}
