"""The names that columns go by. A name only makes a column a candidate for a role."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from assets.logs.vendors.geotab import WORKBOOK_NAMES


def plain_name(header: str) -> str:
    """In lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


def folded(text: str) -> str:
    """Letters and digits only, in lower case and without accents."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def _joined(firsts: str, seconds: str = "_") -> list[str]:
    """Every first word with every second; `_` is the empty word."""
    return [folded(a + b) for a in firsts.split() for b in seconds.split()]


def _either_order(firsts: str, seconds: str) -> list[str]:
    return _joined(firsts, seconds) + _joined(seconds, firsts)


_THINGS = (
    "equipment equip machine primarymachine asset vehicle loader truck unit fleet device tracker"
)
_MORE_THINGS = (
    "tractor object plant fahrzeug maschine maschinen gerät véhicule engin vehículo máquina equipo "
    "unidad veículo equipamento veicolo macchina mezzo voertuig pojazd maszyna stroj vozidlo "
    "fordon maskin kone gép машина техника объект 車両 機械 重機 车辆 设备 장비 차량"
)
_WHEN = "timestamp datetime dateandtime time at ts"
_CLOCK = "zeit uhrzeit heure hora ora tijd czas godzina čas tid aika время 時刻 時間 时间 시간"
_DAY = "datum fecha data dato päivä дата 日付 日期 날짜"
_MOMENT = (
    "zeitstempel zeitpunkt datumuhrzeit datumzeit horodatage dateheure dateetheure fechahora "
    "fechayhora datahora dataehora dataora tijdstip dataiczas datumačas датаивремя 日時 일시"
)
_STARTS = "start tripstart cyclestart started begin departure"
_STOPS = "stop end tripend tripstop cycleend ended stopped finish arrival"
_MORE_STARTS = "beginn beginning abfahrt début départ inicio inizio początek начало 開始 开始"
_MORE_STOPS = "ende ankunft fin fim fine arrivée einde koniec конец 終了 结束"
_STANDING = "parking parked park stop"
_LAT = "latitude lat"
_LON = "longitude lon lng long"
_FROM = f"{_STARTS} from origin source"
_TO = f"{_STOPS} to dest destination"
_PLACE = (
    "coordinates coords coordinate latlon latlng latlong latitudelongitude lonlat lnglat "
    "longitudelatitude position location geometry geom wkt point koordinaten coordonnées "
    "coordenadas posición standort координаты 座標 坐标 位置 address"
)
# Names that may as well number the rows.
VAGUE_IDS = ("name", "id")
# Names that as often hold something else, so that their values must speak for them.
VAGUE_STATES = _joined(
    "_ machine vehicle equipment asset", "status state event eventtype eventname activity"
) + _joined("estado état zustand stato reason 状態 状态")
VAGUE_CHARGES = _joined("battery batt bat charge batterie akku batería")
_CHARGES = "soc stateofcharge batterylevel chargelevel batterysoc batterycharge batterypercent"
# The part that the machine can use, which in the cold is less than the nominal figure.
_USABLE_CHARGES = _either_order(
    "usable useable available net displayed display user", f"{_CHARGES} ladezustand"
) + _joined("usable useable", "battery charge")
_CHARGE_AT_ENDS = " ".join([*_USABLE_CHARGES, _CHARGES, "battery charge ladezustand akkustand"])
_CHARGE_BEFORE = f"{_STARTS} {_MORE_STARTS} starting initial atstart atdeparture before from"
_CHARGE_AFTER = f"{_STOPS} {_MORE_STOPS} ending final atend atarrival after to"

# Each role's names, best first. Earlier roles choose first.
_NAMES = {
    "equipment_id": [
        *_joined(_THINGS, "id number no name _"),
        *("vin", "serialnumber", *VAGUE_IDS),
        *_joined(_MORE_THINGS, "id nummer nr number no name _ 番号 名 编号 名称"),
        *_joined(_THINGS, "label code tag nr num description"),
        *_joined("serial serialno seriennummer pin registration licenseplate plate kennzeichen"),
        *_joined("matrícula placa immatriculation imei"),
    ],
    "start": [
        *_either_order(_STARTS, _WHEN),
        *_joined(_STARTS, "_ date ms"),
        *_either_order(f"start {_MORE_STARTS}", f"{_CLOCK} 日時 horade heurede fechade _"),
        *_joined(_STANDING, "start starttime begin from since"),
        *_joined("from departed left timefrom von desde"),
    ],
    "stop": [
        *_either_order(_STOPS, _WHEN),
        *_joined(_STOPS, "_ date ms"),
        *_either_order(f"end {_MORE_STOPS}", f"{_CLOCK} 日時 horade heurede fechade _"),
        *_joined(_STANDING, "end endtime to until"),
        *_joined("to until arrived timeto bis hasta"),
    ],
    "timestamp": [
        *_joined("_ gps fix position location event posting log logged recorded report", _WHEN),
        *_joined("local device reported", _WHEN),
        *("epoch", "unixtime", "unixtimestamp", "timeofday", "date"),
        *_joined("utc gmt message sample reading record epoch server", _WHEN),
        *_joined(f"{_MOMENT} {_CLOCK} {_DAY} utc"),
    ],
    "date": [
        *_joined("_ gps event log local", "date day"),
        *_joined(f"{_DAY} tripdate workdate shiftdate reportdate utcdate fixdate"),
    ],
    "start_date": _either_order(_STARTS, "date datum"),
    "stop_date": _either_order(_STOPS, "date datum"),
    "start_lat": _either_order(_FROM, _LAT),
    "start_lon": _either_order(_FROM, _LON),
    "lat": [
        *_either_order(f"{_TO} _ gps position location", _LAT),
        *_joined("y breitengrad breite latitud latitudine breedtegraad szerokość šířka широта"),
        *_joined("szerokośćgeograficzna zeměpisnášířka 緯度 纬度 위도"),
    ],
    "lon": [
        *_either_order(f"{_TO} _ gps position location", _LON),
        *_joined("x längengrad länge longitud longitudine lengtegraad długość délka долгота"),
        *_joined("długośćgeograficzna zeměpisnádélka 経度 经度 경도"),
    ],
    "lat_side": _joined("ns latdir lathemisphere latitudedirection"),
    "lon_side": _joined("ew londir lonhemisphere longitudedirection"),
    "start_position": _joined(f"{_FROM} initial", _PLACE),
    "position": [*_joined(f"{_TO} final _ gps last", _PLACE), "gps"],
    "ignition": [
        *_joined("ignition ign engine", "_ on status state running"),
        *("running", "keyon"),
        *_joined("ignition engine acc key keyswitch motor", "_ on onoff status state running"),
        *_joined("zündung contact contacto allumage moteur encendido ignición ignição accensione"),
        *_joined("zapłon zapalování tändning зажигание エンジン イグニッション 点火 isrunning"),
        *VAGUE_STATES,
    ],
    "rpm": _joined(
        "rpm enginerpm enginespeed enginerevs enginerevolutions motorrpm motorspeed drehzahl "
        "motordrehzahl régimemoteur revoluciones обороты エンジン回転数 发动机转速"
    ),
    "speed": [
        *_joined("_ gps ground vehicle travel machine", "speed"),
        *_joined("velocity speedoverground sog spd mph kmh kph geschwindigkeit vitesse velocidad"),
        *_joined("velocidade velocità snelheid prędkość rychlost hastighet скорость 速度 속도"),
    ],
    "speed_unit": _joined("speed velocity _", "unit units uom"),
    # Geotab's idling follows the trip. Other vendors' idle time lies within it.
    "idle_h": _joined("idleh idlingduration tripdetailidlingduration"),
    "engine_hours": [
        *_joined("engine operating cumulativeoperating", "hours hrs h"),
        *_joined("hourmeter smu smh smr hmr hobbs betriebsstunden betriebsstundenzähler horómetro"),
        *_joined("horímetro horamètre heuresmoteur compteurhoraire horasmotor horasdemotor"),
        *_joined("contaore oremotore draaiuren motogodziny motohodiny drifttimmar моточасы"),
        *_joined("アワーメーター アワメーター アワメータ 稼働時間 工作小时 hours hrs"),
    ],
    "start_soc_pct": _either_order(_CHARGE_BEFORE, _CHARGE_AT_ENDS),
    "soc_pct": [
        *_either_order(_CHARGE_AFTER, _CHARGE_AT_ENDS),
        *_USABLE_CHARGES,
        *_joined("_ battery hv ev hvbattery evbattery traction pack", "soc stateofcharge"),
        *_joined("battery batt charge", "level percent percentage pct remaining charge"),
        *_joined("ladezustand ladestand akkustand étatdecharge niveaubatterie estadodecarga"),
        *_joined("niveldebatería statodicarica заряд バッテリー残量 充電率 电量 剩余电量"),
        *VAGUE_CHARGES,
    ],
    "valid": [
        *_either_order("_ gps gnss fix position location is", "valid validity invalid"),
        *_joined("gps gnss fix position location", "status quality type source mode"),
        *_joined("fix gpsfix hasfix gpsok gpslock gültig válido valide"),
    ],
    "zone": _joined(
        "timezone tz tzname tzid timezonename timezoneid zone utcoffset gmtoffset tzoffset offset "
        "timezoneoffset zeitzone fuseauhoraire zonahoraria fusohorário タイムゾーン 时区"
    ),
    "attributes": _joined("attributes params parameters"),
    "vendor_id": [
        *_joined(_THINGS.replace("fleet ", "").replace(" tracker", ""), "id uuid guid"),
        *_joined("vendorid uniqueid vin pin serialnumber serialno serial id"),
    ],
}
_RANKS = {
    role: {name: rank for rank, name in reversed(list(enumerate(names)))}
    for role, names in _NAMES.items()
}
_CHARGE_WORDS = (
    r"stateofcharge|^soc(level|value|in|at|raw|nominal|real|bms|x?10)|(bms|nominal|real|raw)soc|"
    r"batter(y|ie)\w*(soc|level|percent|pct|remain)|remaining(battery|charge)"
)
_NO_CHARGE = (
    r"device|tracker|backup|internal|gps|phone|modem|gateway|starter|aux|12v|24v|volt|temp|health|"
    r"kwh|wh$|ah$|target|range|time|current$|limit|used|consum|delta|change|diff|^min|^max"
)
# Longer names, which rank after those above.
_PATTERNS = {
    "engine_hours": r"hou?rs?(meter|metre|counter|reading)|servicemeter|betriebsstunden|"
    r"(eng|engine|motor|operating|operation|machine|run|running|working|work|service|total|"
    r"cumulative|lifetime)(on)?(total)?(hours|hrs|minutes|mins|seconds|secs)|"
    r"(engine(on)?|operating|run|running)time",
    "speed": r"^(gps|gnss|ground|vehicle|travel|driving|wheelbased\w*|current)speed|^speed(gps|in)",
    "rpm": r"^(actual)?engine(speed|rpm)",
    "start_soc_pct": rf"^(?=.*(start(?!er)|begin|initial|depart)).*({_CHARGE_WORDS})",
    "soc_pct": _CHARGE_WORDS,
    "ignition": r"^(is)?ignition",
}
_NEVER = {
    "engine_hours": r"idl|pto|since|until|next|remain|today|daily|trip|fuel|thresh|rotor|drum|due",
    "speed": r"engine|motor|rpm|fan|pto|wind|limit|rotor|drum",
    "start_soc_pct": _NO_CHARGE,
    "soc_pct": _NO_CHARGE,
}
_UNITS = re.compile(
    r"(in)?(utc\d*|gmt\d*|local|deg|degrees|dd|wgs84|mph|kmh|kph|kmph|mps|knots|kn|kts|iso|ms|"
    r"pct|percent|rpm|[ecmp][sd]t|cest|cet|minutes|min|seconds|sec)$"
)


def candidates(header: Sequence[str]) -> dict[str, list[int]]:
    """For each role, the columns whose names suit it, best first."""
    spelt = [spellings(name) for name in header]
    is_geotab = any(names[:1] == ("tripdetailstartdatetime",) for names in spelt)
    found = {}
    for role, ranks in _RANKS.items():
        if is_geotab:
            ranks = ranks | {name: -1 for name, its in WORKBOOK_NAMES.items() if its == role}
        ranked = []
        for index, names in enumerate(spelt):
            places = [(ranks[name], depth) for depth, name in enumerate(names) if name in ranks]
            if names and role in _PATTERNS and re.search(_PATTERNS[role], names[0]):
                places.append((len(_NAMES[role]) - len(VAGUE_STATES) * (role == "ignition"), -1))
            if places and not (role in _NEVER and re.search(_NEVER[role], names[0])):
                ranked.append((min(places), index))
        found[role] = [index for _, index in sorted(ranked)]
    return found


@lru_cache(maxsize=4096)
def spellings(header: str) -> tuple[str, ...]:
    """The whole name, then without its unit or zone, and each shorter end of a nested name."""
    if not folded(header):
        return ()
    bare = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKC", header[:200]))
    bare = re.sub(
        r"[ ,_]((America|Europe|Asia|Australia|Africa|Pacific|US)/\S+|[ECMP]T)$", "", bare
    )
    parts = bare.split(".")
    ends = [folded("".join(parts[skip:])) for skip in range(len(parts))]
    return (folded(header), *(name for end in ends for name in (end, _UNITS.sub("", end)) if name))


def is_among(header: str, names: Sequence[str]) -> bool:
    return any(name in names for name in spellings(header)[:2])


def names_machine(label: str) -> bool:
    """Whether a label above a table, such as `Device`, introduces the machine's name."""
    name = folded(label)
    return name in _RANKS["equipment_id"] and name not in (*VAGUE_IDS, "fleet", "plant")
