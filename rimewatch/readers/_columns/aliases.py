"""The names that files give each field, best first.

A name is in lower case, with no accents, spaces, units or words for "mean". The lists run from
English through the vendors (Greenbyte, ENGIE, RES, Siemens, Vestas, Enercon, IEC 61400-25) to
German, French, Spanish, Swedish, Norwegian, Danish and Finnish; names that say little come last.
"""

DATES = "date datum fecha dato paivamaara paiva pvm jour".split()
CLOCKS = (
    "time timeofday uhrzeit zeit heure hora tid klokkeslett klokkeslaet klockslag aika kellonaika"
).split()
STARTS = """timestampstart datetimestart starttime timestart intervalstart periodstart startdatetime
    starttimestamp start""".split()
ENDS = """timestampend datetimeend endtime timeend intervalend periodend enddatetime endtimestamp
    periodending intervalending end""".split()
_STAMPS = """timestamp datetime dateandtime dttimestamp pctimestamp ttimestamp validtime zeitstempel
    datumzeit datumuhrzeit datumundzeit zeitpunkt horodatage dateheure dateetheure fechahora
    fechayhora marcatiempo tidsstampel tidsstempel tidsstempling tidpunkt tidspunkt datumtid datotid
    aikaleima ts""".split()

_ALIASES = {
    "turbine_id": """turbineid turbine turbinename windturbinename windturbineid windturbine turbid
        turbineno turbinenr turbinenumber wtg wtgid wtgname wt wtid assetid asset assetname
        stationid stationnr stationname unitid plantno anlage anlagenname anlagennummer anlagennr
        wea weanr wka eolienne nomeolienne aerogenerador turbina turbin turbinid turbinnr vindturbin
        vindkraftverk verk molle vindmolle turbiini voimala tuulivoimala indexturbine
        turbinetheheader""",
    "wind_speed_ms": """windspeed nacellewindspeed windspeednacelle ambientwindspeed ambwindspeed
        hubwindspeed windvelocity acwindsp wmethorwdspd wnacwdspd wnachorwdspd wmetwdspd horwdspd
        wdspd windgeschwindigkeit windgeschw vitessevent velocidadviento velviento vindhastighet
        vindhastighed vindstyrke vindfart tuulennopeus ws wspd windspd vwind wind vent viento vind
        tuuli""",
    "wind_direction_deg": """winddirection winddir absolutewinddirection ambwinddirabs
        ambientwinddirabsolute actualwinddirection wmethorwddir wnacwddir wmetwddir horwddir
        windrichtung directionvent direccionviento vindriktning vindretning tuulensuunta wd wa
        direction""",
    "temperature_c": """ambienttemperature ambienttemp airtemperature airtemp outdoortemperature
        outdoortemp outsidetemperature outsidetemp outsideairtemperature externaltemperature
        exteriortemperature temperatureambient tempambient temperatureoutside temperatureoutdoor
        tempoutside ambientairtemperature environmenttemperature nacelleambienttemperature ambtemp
        tamb ambietmp wmetenvtmp wnacextmp envtmp aussentemperatur aussentemp umgebungstemperatur
        lufttemperatur temperaturaussen temperatureexterieure temperatureambiante temperatureair
        tempexterieure tempext temperaturaambiente temperaturaexterior temperaturaaire tempambiente
        utetemperatur utomhustemperatur omgivningstemperatur omgivelsestemperatur udetemperatur
        udendorstemperatur utetemp ulkolampotila ilmanlampotila 2mtemp 2mtemperature temperature2m
        t2m ot etmp temperature temperatur temperatura lampotila temp""",
    "power_kw": """activepower power outputpower poweroutput poweractive realpower activepoweroutput
        gridpower gridactivepower generatedpower electricalpower actpower grdprodpwr
        gridproductionpower wtur wturactpwr wirkleistung leistung puissanceactive puissance
        potenciaactiva potencia aktiveffekt effekt patoteho teho patv pwr p production output""",
    "status": """status turbinestatus statuscode state turbinestate operatingstate operatingstatus
        operationalstate wturturst turst betriebszustand betriebsstatus anlagenstatus zustand etat
        statut estado driftstatus driftsstatus tillstand tilstand tila""",
    "rotor_speed_rpm": """rotorspeed rtr mains wrotrotspd rotspd rotordrehzahl vitesserotor
        velocidadrotor rotorvarvtal rotorhastighet rotorhastighed rotorturtall roottorinnopeus
        rotation drehzahl rotor rs""",
    "generator_speed_rpm": """generatorspeed genspeed wgenspd wgenrotspd generatordrehzahl
        vitessegeneratrice velocidadgenerador generatorvarvtal generator gen ds""",
    "pitch_deg": """pitch pitchangle bladeangle bladepitch bladepitchangle bladeanglea
        bladeanglepitchpositiona pitchanglea pitcposa bldspitchangle bladespitchangle
        wrotblpthangval pitchwinkel blattwinkel anglecalage angulopaso bladvinkel pitchvinkel
        lapakulma ba""",
    "pressure_hpa": """airpressure ambientpressure barometricpressure wmetenvpres luftdruck
        pressionatmospherique presionatmosferica lufttryck lufttrykk lufttryk ilmanpaine
        pressure""",
    "ice_sensor": (
        "icesensor icedetector eissensor detecteurgivre sensorhielo issensor isdetektor jaaanturi"
    ),
    "ice_label": "icelabel icedetected",
    "heating_on": (
        "heatingon ips ipsstatus bladeheating heating blattheizung bladvarme lapalammitys"
    ),
    "heating_kw": "heatingpower bladeheatingpower ipspower heizleistung bladeheating heating",
    "power_limit_kw": """powerlimit powersetpoint activepowersetpoint activepowerlimit
        leistungsbegrenzung limitepuissance limitepotencia effektbegransning""",
    "power_limited": "powerlimited iscurtailed curtailed",
    "humidity_pct": """relativehumidity relativehumidity2m 2mrelativehumidity ambienthumidity
        ambientrelativehumidity airhumidity outdoorhumidity outsidehumidity relhumidity relhum rh
        rh2m 2mrh wmetenvhum relativeluftfeuchte relativeluftfeuchtigkeit relativefeuchte
        luftfeuchte luftfeuchtigkeit humiditerelative humedadrelativa relativluftfuktighet
        luftfuktighet luftfugtighed suhteellinenkosteus ilmankosteus humidite humedad humidity""",
    "dew_point_c": """dewpoint dewpointtemperature dewpointtemp dewpoint2m 2mdewpoint
        2mdewpointtemp 2mdewpointtemperature d2m taupunkt taupunkttemperatur pointrosee puntorocio
        daggpunkt daggpunktstemperatur duggpunkt duggpunktstemperatur dugpunkt kastepiste
        kastepistelampotila""",
    "cloud_base_m": """cloudbase cloudbaseheight cbh cloudceiling ceilingheight wolkenuntergrenze
        basenuages basenubes molnbas lagstamolnbas skybase pilvenkorkeus""",
    "precipitation_mm": """precipitation totalprecipitation precipitationamount precip prcp prcptot
        niederschlag niederschlagshohe precipitations precipitacion nederbord nederbordsmangd
        nedbor sademaara rainfall rain""",
}
ALIASES = {"timestamp": [*_STAMPS, *STARTS, *CLOCKS, *DATES, "tmstamp", *ENDS, "indextime"]}
ALIASES |= {field: names.split() for field, names in _ALIASES.items()}

#: Names that stand for power only beside a unit of energy, and only where no column holds power.
ENERGY = """energy activeenergy energyexport energyproduction energyproduced production generation
    output yield ertrag energie energia energi produktion produksjon produccion tuotanto""".split()
ALIASES["power_kw"] += [name for name in ENERGY if name not in ALIASES["power_kw"]]

#: Names that say too little unless the header also gives the field's unit.
NEED_A_UNIT = {"rotor", "generator", "gen", "rtr", "mains", *ENERGY}

#: Words for "mean", small words, and vendors' prefixes.
FILLERS = set(
    """mean avg average averaged ave ava value 10m 10min in of mittel mittelwert mittlere moyenne
    moy moyen media medio promedio medel medelvarde middel middelvaerdi gjennomsnitt snitt keskiarvo
    o de du del la l d wtc wec mag""".split()
)

_LOG_ALIASES = {
    "start": " ".join(
        [
            *STARTS,
            """startdate from begin timeon timedetected detected occurred activated raised beginn
            von startzeit debut datedebut inicio fechainicio starttid fra fran alku alkuaika""",
            *_STAMPS,
            *CLOCKS,
            *DATES,
        ]
    ),
    "end": " ".join(
        [
            *ENDS,
            """enddate to until stop stoptime timeoff timereset reset resettime cleared ende bis
            endzeit fin datefin fechafin slut sluttid slutt sluttid til till loppu loppuaika""",
        ]
    ),
    "duration": "duration dauer duree duracion varighet varighed varaktighet kesto",
    "turbine": _ALIASES["turbine_id"],
    "code": """code fullstatus alarmcode eventcode statuscode errorcode faultcode logcode mainstatus
        fehlercode codigo kod kode koodi""",
    "message": """message statustext description alarmdescription eventdescription alarmtext
        eventtext text event alarm label icelabel icedetected iced icing ice meldung beschreibung
        libelle descripcion mensaje beskrivning beskrivelse kuvaus reason remark comment note""",
    "category": "ieccategory category eventcategory kategorie categorie categoria kategori kind",
    "severity": "status state severity eventtype alarmtype type level",
}
LOG_ALIASES = {field: names.split() for field, names in _LOG_ALIASES.items()}
