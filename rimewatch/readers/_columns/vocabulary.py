"""The words that headers are made of, by what they mean.

A word of four letters or more is also found inside a longer one, and so is any word in Chinese,
Japanese or Korean. A key of several meanings is for words that say all of them at once.
"""

QUANTITIES = {
    "wind": """wind wnd vent vento viento vind tuuli tuulen wiatr wiatru ruzgar ветер ветра 风 風
        바람""",
    "speed": """speed spd velocity vel veloc geschwindigkeit geschw vitesse velocidad velocidade
        velocita hastighet hastighed styrke fart nopeus predkosc hiz hizi snelheid скорость 速度
        속도""",
    "wind speed": """ws wsp wspd wspeed wdspd windsp hws anemometer anemometro anemo anem vwind sknt
        风速 風速 풍속""",
    "direction": """direction dir richtung direccion direcao direzione riktning retning suunta
        kierunek yon yonu 方向""",
    "wind direction": "wd wdir wddir 风向 風向 풍향",
    "power": """power pwr pow pw pot leistung puissance potencia potenza effekt teho moc guc gucu
        vermogen мощность 功率 出力 電力 전력 출력""",
    "active": """active act actual real wirk activa ativa attiva aktiv aktif czynna активная 有効
        实际 유효""",
    "active power": "patv pact patoteho 有功",
    "energy": """energy eng energie energia energi enerji yield ertrag 发电量 電力量 発電量 발전량
        전력량""",
    "output": """output production prod produced generation generated produktion produksjon
        produccion producao produzione produkcja uretim tuotanto export grid grd net netz 発電 发电
        电网 网侧 발전""",
    "temperature": """temperature temp tmp tem temperatur temperatura lampotila sicaklik sicakligi
        температура 温度 溫度 温 온도""",
    "outside": """ambient amb ambie outside outdoor external ext exl exterior environment
        environmental env envir air aussen umgebung luft exterieure ambiante ambiente ambiental
        externa esterna esterno aire aria ute utomhus omgivning omgivelse ulko ilman otoczenia
        zewnetrzna zewn powietrza ortam hava dis buiten окружающей наружного 环境 環境 舱外 室外
        户外 外部 外気 大气 외기 외부 대기 주변""",
    "outside temperature": "tamb tair oat etmp drybulb 气温 気温 기온",
    "pitch": "pitch pitc pth pab paso passo calage 桨距 变桨 桨角 ピッチ 피치",
    "blade": """blade blades blds blatt pale pala blad lapa lopat lopaty kanat 叶片 桨叶 ブレード
        블레이드""",
    "angle": "angle ang winkel angulo angolo vinkel kulma kat aci acisi position pos 角 각 位置",
    "rotor": "rotor rotore rtr wrot wirnika roottorin 叶轮 风轮 主轴 ロータ 로터",
    "generator": """generator gen wgen generatrice generador gerador generatore generatora jenerator
        发电机 発電機 발전기""",
    "rotation": """rotation rotational drehzahl varvtal turtall giri rotacao obroty devir 转速 回転
        회전""",
    "pressure": """pressure pres druck pression presion pressao pressione tryck trykk paine
        cisnienie basinc 压力 압력""",
    "outside pressure": "barometric baro atmospheric 气压 気圧 기압",
    "humidity": """humidity hum rh feuchte feuchtigkeit humidite humedad umidade umidita fuktighet
        fugtighed kosteus wilgotnosc nem 湿度 습도""",
    "dew": "dew dewpoint taupunkt rosee rocio rugiada orvalho daggpunkt duggpunkt kastepiste 露点",
    "cloud": "cloud ceiling wolken moln molnbas",
    "base": "base untergrenze",
    "precipitation": """precipitation precip prcp rain rainfall niederschlag nederbord nedbor
        sademaara pioggia chuva opad yagis 降水 강수""",
    "status": """status state zustand etat statut estado stato stan durum tillstand tilstand tila
        状态 状態 상태""",
    "operating": "operating operation operational betrieb drift 运行 運転 운전",
    "limit": """limit limited limitation limite setpoint sollwert begrenzung reduction reduced
        consigna consigne ograniczenie 限 设定 制限 제한""",
    "curtailed": """curtailed curtailment curtail derated derate derating abregelung abgeregelt
        drosselung gedrosselt bridage 限电 限功率 抑制 출력제어""",
    "turbine": """turbine turbines turb wtg wt wec wea wka aerogenerador aerogerador aerogeneratore
        turbina turbin turbiny eolienne anlage asset machine maquina 风机 風機 机组 風車 号機 터빈
        호기""",
    "thing": "unit device plant station equipment system source location alias 设备 설비",
    "name": """id name no nr num number numero numer nombre nome nazwa adi serial tag 编号 名称 号
        番号 名 번호 이름""",
    "time": """time timestamp stamp date datetime dttm dt ts utc gmt epoch unix datum zeit fecha
        hora heure tid aika dato data ora czas godzina tarih saat zaman tijd logged recorded время
        дата 时间 日期 时刻 時間 時刻 日時 日付 시간 일시 날짜 일자 시각""",
}

#: These say which column of a quantity it is.
QUALIFIERS = {
    "mean": """mean avg average averaged ave ava av mittel mittelwert moyenne moy media medio med
        promedio medel middel keskiarvo srednia ort ortalama средняя 平均 均值 평균""",
    "value": "value values val wert valeur valor valore wartosc deger 值 値 값",
    "nacelle": "nacelle nac nacel wnac gondel gondola navicella gondoli 机舱 ナセル 나셀",
    "hub": "hub nabe 轮毂",
    "absolute": "absolute abs true 绝对",
    "filler": """of in at the de du del della do da di la le el o d l i is flag wtc wtur wmet hor
        horizontal lv electrical electric sensor measured scada signal ac local total tot latest
        point 标志 点""",
    "instant": "instant instantaneous inst raw current last 瞬时 实时 瞬時 순시",
    "other place": "mast met lidar sodar tower farm park site secondary backup 测风塔 全场",
}

#: A column with one of these is not the mean of what the turbine measured.
OTHERS = {
    "statistic": """max maximum maximo maxima massima maks min minimum minimo minima std stddev
        stdev sd dev deviation desv sigma variance var count counter counts samples gust peak
        turbulence ti diff difference delta offset error ratio factor coefficient daily monthly
        cumulative accumulated sum hours heute today quality qual qc kvalitet valid shear density
        最大 最小 标准差 方差 偏差 比例 累计 总 湍流 密度 因数 標準偏差 최대 최소 편차 누적""",
    "forecast": """forecast forecasted predicted prediction pred pre nwp theoretical theo teorik
        expected possible available avail potential capable estimated est reference rated nominal
        curve lost loss target model verfugb verfugbar prognose prevista teorica 预测 理论 可用 额定
        予測 예측""",
    "electrical": """cur vol reactive react rea reactiva reativa reattiva reaktif reaktiv blind
        bierna apparent apparente aparente schein cos phi voltage volt spannung tension amps strom
        frequency freq consumption consumed import auxiliary aux dc torque 无功 视在 电压 电流 频率
        消耗 無効 電圧 무효 전압""",
    "part": """gear gearbox gbx getriebe multiplicadora oil bearing bear brg lager winding stator
        cabinet cab box panel converter conv inverter transformer trafo cooling coolant cooler water
        hydraulic hyd brake motor inside internal interior interna indoor innen battery batt spinner
        spin controller cont control phase busbar slipring shaft igbt fan pump cable axis heater
        heating ptemp logger soil surface sea wetbulb 齿轮 油 轴承 绕组 柜 变频 变流 舱内 塔 电池
        冷却 軸受 ギア 内部 베어링 기어 내부 오일""",
    "relative": "relative rel vane yaw misalignment 偏航 对风 相对",
    "event": "alarm fault warning event log logs 故障 报警",
}

#: For the columns of a log.
LOG_WORDS = {
    "start": """start started begin beginn on from von debut inicio inizio poczatek baslangic raised
        occurred detected 开始 发生 開始 発生 시작 발생""",
    "end": """end ended ende off to until stop bis fin fim fine koniec bitis cleared reset 结束 恢复
        复位 終了 復旧 종료 해제""",
    "duration": "duration dauer duree duracion duracao durata trwania sure 持续 时长 継続 지속",
    "code": "code codigo codice kod kode 代码 码 コード 코드",
    "message": """message msg description desc text beschreibung descripcion descricao descrizione
        opis komunikat aciklama 描述 内容 信息 説明 내용 설명""",
    "category": "category cat kategorie categoria kategoria 类别 分类",
}

#: For a time that is given in parts.
TIME_PARTS = {
    "year": "year yyyy yr jahr annee ano anno ar vuosi rok yil 年 년",
    "month": "month m mo monat mois mes mese manad maned kuukausi kk miesiac ay 月 월",
    "day": "day d dd dy tag jour dia giorno dag paiva pv dzien gun 日 일",
    "hour": "hour hh hr stunde timme tunti 时 時 시",
    "minute": "minute min mn minuto minut minuuti minuta dakika 分 분",
    "second": "second sec ss sekunde 秒 초",
}
