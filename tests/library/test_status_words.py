"""What status and log texts mean. The texts are made up, and their meanings model-labelled."""

import pytest

from rimewatch.operating_state._logs.logbook import meaning
from rimewatch.operating_state.status import State, state_of_words
from rimewatch.settings import StatusSettings

TEXTS = {
    State.ICING: """Ice alarm | Fault: ice on blades | Stop due to icing | Ice detection: stop
        IceDetected | ICE_DETECTED | ICEDETECTED | ice2stop | BladeIcing01 | Icing (anemometer)
        Ice sensor alarm | Error 412: ice detected by sensor | No production due to icing
        Manual stop due to ice | Turbine switched off due to ice detection | Waiting until ice-free
        Ice not cleared | Ice stop, manual reset required | Blade heating failed, ice on blades
        Icing: pitch system fault | Ice on rotor and anemometer | Blade no. 2 iced
        Eisansatzerkennung: Rotor | Stopp wegen Vereisung | Rotorblattvereisung | Eisabschaltung
        Rotorblätter vereist | Störung: Eisansatz | Rotor nicht eisfrei | Eis erkannt | Blatteis
        IJsdetectie | IJsvorming op bladen | Stilstand door ijs | Is på bladen | Isstopp | Islarm
        Stopp pga is | Nedisning | Isingsalarm | Bladising | Overisning af vinger | Isdetektering
        Lapojen jäätyminen | Jäätä havaittu | Jäähälytys | Arrêt givre | Pales givrées
        Défaut : glace détectée | Parada por hielo | Gelo no rotor | Ghiaccio sulle pale
        Oblodzenie łopat | Kanat buzlanması | Обледенение лопастей | 叶片结冰故障 | 检测到结冰
        ブレード着氷 | 블레이드 결빙 | Stop after ice detection | Stopp på grund av is""",
    State.HEATING: """De-icing | Deicing | AntiIcingActive | Blade heating | Heating
        BladeHeatingOn
        Stop for de-icing | Turbine stopped for blade heating | Ice protection system active
        Rotorblattheizung ein | Blattenteisung | Bladverwarming | Avisning | Bladvärme
        Lapalämmitys | Jäänesto | Dégivrage | Chauffage des pales | Deshielo | 叶片除冰""",
    State.FAULT: """Ice detection fault | Fault ice detection | Error: ice sensor | IceSensorFault
        ICE_DETECTOR_FAILURE | Ice sensor fault detected | Ice detector not responding
        Ice sensor: no signal | Stop due to ice detection system error | Ice sensor not OK
        Blade heating fault | Failure of de-icing system | Blade heater alarm | Anti-icing error
        Ice protection system failure | Ice sensor fault due to icing | Eissensor defekt
        Störung Eiserkennungssystem | Eiserkennungsfehler | Rotorblattheizungsstörung
        Storing ijsdetectie | IJssensorfout | Fel på isdetektor | Isgivarefel | Issensorfeil
        Fejl i afisningssystem | Jääanturin vika | Jäänestojärjestelmän häiriö | Lapalämmitysvika
        Défaut capteur de givre | Panne dégivrage | Fallo sensor de hielo en palas
        Falha no sensor de gelo | Guasto sensore ghiaccio | Awaria czujnika oblodzenia
        Buz sensörü arızası | Неисправность датчика обледенения | 结冰传感器故障 | 除冰系统故障
        着氷センサー異常 | 결빙 센서 고장 | Anemometer fault due to icing | Stop: wind vane iced
        Grid fault, no ice | Gearbox heating fault | Device error | Kühlkreis Störung
        Błąd czujnika oblodzenia | Bladvärmefel | De-icing not possible""",
    State.MAINTENANCE: """Ice sensor test | Test of ice detection | Ice alarm test | Service
        De-icing system maintenance | Replacing ice detector | Wartung Blattheizung
        Eissensorprüfung | Onderhoud ijsdetectie | Jääanturin huolto | Essai dégivrage
        Mantenimiento del detector de hielo | 结冰传感器校准""",
    State.NORMAL: """No ice | NoIce | no_ice_detected | Ice-free | Ice cleared | Ice not detected
        Ice alarm reset | End of icing | No ice alarm | Ice detected: no | Ice alarm off | eisfrei
        Kein Eisansatz | Vereisung beendet | IJsvrij | Geen ijs | Isfri | Ingen is | Ei jäätä
        Jäätön | Pas de givre | Fin de givrage | Sin hielo | Sem gelo | Brak oblodzenia | Buz yok
        无结冰 | 结冰解除 | Ice detection disabled | Deactivated: ice sensor | Ice sensor OK
        Blade heating off | De-icing finished | Blade heating stopped | Eiserkennung deaktiviert
        Ice sensor fault cleared | Turbine is running | NoError | InService | IceDetected=0
        Restart after icing""",
    None: """Anemometer iced | Ice on wind vane | Wind sensor icing | Windfahne vereist
        Anemometervereisung | Girouette givrée | 风速仪结冰 | Generator heating
        Heating gearbox oil
        Notice | Office | Device | Price | Slicing | Pricing | Rising | Advising | Kreis | Preis
        Leistung | Weise | Eisenkern | Heizkreis Getriebe | Hinweis | Isolation | Issue | Island
        Rotor is locked | Actie vereist | Prijs | Jäähdytys | Buzzer | Iceland | Basis | Noise""",
}
CASES = [
    (text.strip(), state)
    for state, texts in TEXTS.items()
    for line in texts.splitlines()
    for text in line.split("|")
]


@pytest.mark.parametrize(("text", "state"), CASES)
def test_a_text_has_its_meaning(text, state):
    assert state_of_words(text) == state


@pytest.mark.parametrize(
    ("message", "category", "state"),
    [
        ("Sensor fault", "Ice detection", State.FAULT),
        ("Ice sensor fault", "Icing", State.FAULT),
        ("Rotor", "Ice detection", State.ICING),
        ("Fuse failed", "Blade heating", State.FAULT),
    ],
)
def test_a_category_is_read_with_its_message(message, category, state):
    assert meaning("", message, category, "", StatusSettings()) == state
