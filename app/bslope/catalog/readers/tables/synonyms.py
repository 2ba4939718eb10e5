"""What a column's name says that it holds, in the languages of the observatories."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from bslope.catalog.readers.table import LAST_RESORT, METRES, TIME_ROLES, Heading
from bslope.catalog.readers.values.time_columns import LOCAL_WORDS
from bslope.catalog.text import words_of

# Lower case, without accents, spaces or the words of _QUALIFIERS. Earlier names win.
_SYNONYMS = {
    "id": "eventid id evid publicid unid idevento idevent idevenement eventidentifier quakeid "
    "earthquakeid cuspid identifier identificador identificativo identifiant evento event "
    "evenement codigo codice",
    "aliases": "aliases ids",
    "time": "datetime time timestamp ot fechahora dataora dateheure dataorario hora ora heure "
    "orario tiempo tempo temps hhmmss hhmmssss hhmm hms epoch unixtime "
    "decimalyear decyear datenum t",
    "date": "date fecha data yyyymmdd yyymmdd ymd ddmmyyyy ddmmaaaa mmddyyyy datum",
    "year": "year yr yyyy yy ano anio anno annee an",
    "month": "month mon mo mes mese mois",
    "day": "day dy dd da dia giorno jour",
    "day_of_year": "dayyear doy jday julianday julday",
    "hour": "hour hr hh ho hours",
    "minute": "minute min minu mi minuto minutes minutos minuti",
    "second": "second sec ss se seg segundo secondo seconde seconds segundos secondi secondes",
    "millisecond": "millisecond milliseconds msec",
    "latitude": "latitude lat latitud latitudine",
    "longitude": "longitude lon long lng longitud longitudine longtitude",
    "depth": "depth dep prof profundidad profondita profondeur depthkm depm",
    "magnitude": "magnitude mag magnitud magnitudo magn prefmag magpref",
    "magnitude_type": "magnitudetype magtype typemag typemagnitude tipomag tipomagnitud "
    "tipomagnitudo magtipo magnitudtipo magnitudotipo mtype magscale magnitudescale scale escala",
    "event_type": "eventtype evtype etype tipoevento typeevenement eventclass et",
    "type": "type tipo",  # of the event or of its magnitude: the values tell
    "status": "status evaluationstatus evalstatus reviewstatus originstatus evaluationmode level",
    "place": "place eventlocationname locationname location region flynnregion localizacion lugar "
    "localita luogo zona lieu localisation description comment comments remarks notes",
}
# SAC's, then Portuguese, German, Icelandic, Turkish, Indonesian and Japanese. These come last.
_RARER = {
    "time": "hrmn hrmin zeit uhrzeit timi zaman saat oluszamani waktu jam "
    "時刻 発生時刻 地震の発生時刻",
    "date": "yymmdd dags dagsetning tarih olustarihi tanggal tgl 日付 年月日 発生日 地震の発生日",
    "latitude": "evla breite breidd enlem lintang 緯度",
    "longitude": "evlo lange lengd boylam bujur 経度",
    "depth": "evdp profundidade tiefe dypi derinlik kedalaman 深さ",
    "magnitude": "buyukluk マグニチュード",
    "type": "tip",
    "latitude_minutes": "latmin latminutes latitudemin latitudeminutes",
    "longitude_minutes": "lonmin longmin lonminutes longitudemin longitudeminutes",
    "latitude_seconds": "latsec latseconds latitudesec latitudeseconds",
    "longitude_seconds": "lonsec longsec lonseconds longitudesec longitudeseconds",
    "latitude_side": "ns lathem lathemisphere latdir latitudeside latitudehemisphere",
    "longitude_side": "ew lonhem lonhemisphere londir longitudeside longitudehemisphere",
}
_RARE_RANK = 30
_ROLES = {
    "".join(words_of(name)): (role, rank)
    for table, first in ((_SYNONYMS, 0), (_RARER, _RARE_RANK))
    for role, names in table.items()
    for rank, name in enumerate(names.split(), first)
}
# Programs name their own solution so, but beside a plain name it is the one before relocation.
_ORIGINAL = {"orig", "org", "reloc", "relocated", "hypo", "ev", "eq"}
_SCALE = re.compile(r"m(?:l|lv|lh|d|w|ww|wp|b|blg|s|c|j|jma|v|coda|amp|dur)?|richter")
ABOUT_SOMETHING_ELSE = re.compile(
    r"err|unc|sig|std|sd$|inc[ei]rt|updat|modif|creat|load|lddate|review|revis|dur(?:a|$)|elaps"
    r"|resid|fix|sta(?:tion|$)|stl[ao]|nst|count|delta|diff|dist|rms|gap|^e[hzxy]|^d(?:lat|lon|dep)"
)
_SCALE_RANK = 50  # a column named for one scale yields to a column named magnitude
_LINKS = {"of", "de", "del", "di", "du", "d", "l", "la", "and", "y", "e", "et", "in", "en"}
_QUALIFIERS = re.compile(
    rf"utc|gmt|ut|tu|z|iso|{'|'.join(LOCAL_WORDS)}|km|kms|kilomet\w+|deg\w*"
    r"|grad[oi]s?|dec|decimal\w*|[nsewo]|north|south|east|west|norte|sur|oeste|nord|sud|est|ouest"
    r"|ovest|wgs|bsl|below|sea|level|origin|origen|origine|event|evento|evenement|earthquake|sismo"
    r"|preferred|pref|value|valor|valore|valeur|hypocent\w+|epicent\w+|focal|string|epoch|unix|ms"
    r"|y+|m+|d+|h+|s+|a{2,4}|gg|jj|ddt?hh|yyyymmdd|hhmmss|sec|seconds|\d+"
)
# Letters whose meaning depends on the column before: in `yyyy mm dd hh mm ss`, mm is two things.
_AFTER = {
    "year": {"mm": "month", "m": "month", "mn": "month"},
    "month": {"d": "day", "gg": "day", "jj": "day"},
    "day": {"h": "hour", "mm": "month"},
    "hour": {"mm": "minute", "m": "minute", "mn": "minute"},
    "minute": {"s": "second", "sc": "second"},
}


@lru_cache(maxsize=4096)
def read_heading(name: str) -> Heading:
    words = words_of(name)
    heading = Heading(name, words=words)
    if words == ("xm",):  # KOERI's preferred magnitude, and not x in metres
        return heading._replace(role="magnitude", rank=_RARE_RANK)
    if words in (("utc",), ("gmt",)):
        return heading._replace(role="time", rank=len(_ROLES))
    linked = [word for i, word in enumerate(words) if i == 0 or word not in _LINKS]
    bare = [word for word in linked if word not in METRES and not _QUALIFIERS.fullmatch(word)]
    for key in ("".join(words), "".join(linked), "".join(bare), _without_suffix("".join(bare))):
        if found := _ROLES.get(key):
            role, rank = found
            if role in TIME_ROLES:
                rank += 100 * bool(LOCAL_WORDS & set(words))
                rank -= 50 * bool({"utc", "gmt"} & set(words))
            elif key == "".join(bare) != "".join(linked):
                rank += 20 * any(word.isdigit() for word in words)
            return heading._replace(role=role, rank=rank)
    if re.fullmatch(r"hhmms{3,}", "".join(words)):
        return heading._replace(role="time", rank=_RARE_RANK)
    # Its plain namesake wins over `lat_orig`, and over `epicenter.lat` from an inner object.
    rest = [word for word in words if word not in _ORIGINAL]
    if re.fullmatch(r"[\w.]+\.\w+", name) and not ABOUT_SOMETHING_ELSE.search(name.lower()):
        rest = list(words_of(name.removesuffix(".value").rpartition(".")[2]))
    if 0 < len(rest) < len(words):
        inner = read_heading(" ".join(rest))
        is_metres = rest == ["m"]
        if (
            inner.role in ("time", "date", "latitude", "longitude", "depth", "magnitude")
            and not is_metres
        ):
            return inner._replace(name=name, words=words, rank=inner.rank + 2 * LAST_RESORT)
    return _as_magnitude_scale(heading)


def _without_suffix(key: str) -> str:
    """For names written as one word, like ORIGINTIME."""
    return re.sub(r"^(?:origin|event)(?=time|date|l[ao]|dep|mag)|(?:utc|gmt|km)$", "", key)


def _as_magnitude_scale(heading: Heading) -> Heading:
    named = _SYNONYMS["magnitude"].split()
    rest = "".join(w for w in heading.words if w not in named and w not in ("value", "pref"))
    if re.fullmatch(r"locale?|duration|moment|(?:dur|amp|ext)1?", rest) and rest != "".join(
        heading.words
    ):
        return heading._replace(role="magnitude", rank=_SCALE_RANK)
    if not _SCALE.fullmatch(rest):
        return heading
    if rest == "m":
        return heading._replace(role="magnitude", rank=_SCALE_RANK - 1)
    spelt = re.search(rf"(?<![a-z]){rest}(?![a-z])", heading.name, re.IGNORECASE)
    # Mc is more often the magnitude of completeness than a coda magnitude.
    rank = _SCALE_RANK + (rest in ("mc", "mamp", "mdur"))
    return heading._replace(role="magnitude", rank=rank, scale=spelt[0] if spelt else rest)


def read_headings(names: Sequence[str]) -> list[Heading]:
    headings = [read_heading(name) for name in names]
    letters = ["".join(heading.words) for heading in headings]
    for i, heading in enumerate(headings):
        before = headings[i - 1].role if i else None
        if letters[i] == "y" and letters[i + 1 : i + 3] == ["m", "d"]:
            headings[i] = heading._replace(role="year")
        elif role := _AFTER.get(before or "", {}).get(letters[i]):
            headings[i] = heading._replace(role=role, rank=0)
    for before, unit in (("", "minute"), ("_minutes", "second")):
        # Only if both have one: `hour,lat,lon,min` has a minute of time.
        following = {
            i + 1: f"{axis}_{unit}s"
            for i, (heading, after) in enumerate(pairwise(headings))
            for axis in ("latitude", "longitude")
            if heading.role == axis + before and after.role == unit
        }
        for i, role in following.items() if len(following) > 1 else ():
            headings[i] = headings[i]._replace(role=role)
    return _of_isc(headings, letters) if {"eventid", "depfix", "mag"} <= {*letters} else headings


def _of_isc(headings: list[Heading], letters: list[str]) -> list[Heading]:
    """After DEPFIX come each event's magnitudes, as many as it has. The first is used."""
    edge = letters.index("depfix")
    for name, role in (("type", "magnitude_type"), ("mag", "magnitude")):
        alike = sorted((i for i, n in enumerate(letters) if n == name), key=lambda i: abs(i - edge))
        for i in alike:
            is_of_event = name == "type" and "eventid" in letters[max(i - 1, 0) : i + 2]
            own = "event_type" if is_of_event else role if i == alike[0] else None
            headings[i] = headings[i]._replace(role=own)
    last = [heading._replace(may_be_absent=True) for heading in headings[edge:]]
    return [*headings[:edge], *last, Heading("", "rest")]


def roles_of(headings: Iterable[Heading]) -> set[str]:
    return {heading.role for heading in headings if heading.role}


def has_time(roles: set[str]) -> bool:
    return bool(roles & {"time", "date", "year", "day"})
