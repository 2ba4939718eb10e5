"""Spain's IGN, through the download form of its catalogue page."""

from datetime import timedelta

from bslope.catalog.geography import Box
from bslope.catalog.readers.events import Parsed, events_of_reply
from bslope.sources.fetching.parsing import ColumnMap, delimited_table, read_body
from bslope.sources.fetching.query import Batch, Query, degrees
from bslope.sources.fetching.slicing import SlicedSource

_PATH = "/web/ign/portal/sis-catalogo-terremotos"
_PORTLET = "IGNSISCatalogoTerremotos_WAR_IGNSISCatalogoTerremotosportlet"
_PARAMS = {
    "p_p_id": _PORTLET,
    "p_p_lifecycle": "2",
    "p_p_state": "normal",
    "p_p_mode": "view",
    "p_p_cacheability": "cacheLevelPage",
    "p_p_col_id": "column-1",
    "p_p_col_count": "1",
    f"_{_PORTLET}_jspPage": "/jsp/terremoto.jsp",
}
_NO_FILTERS = {
    **dict.fromkeys(("selIntensidad", "selMagnitud", "selProf"), "N"),
    **dict.fromkeys(("intMin", "intMax", "magMin", "magMax", "profMin", "profMax", "cond"), ""),
}


COLUMNS = ColumnMap(
    {
        "Evento": "id",
        "Fecha": "date",
        "Hora": "time",
        "Latitud": "latitude",
        "Longitud": "longitude",
        "Prof. (Km)": "depth",
        "Mag.": "magnitude",
        "Tipo Mag.": "magnitude_type",
        "Localización": "place",
    }
)


def read_ign_csv(data: bytes) -> Parsed:
    return events_of_reply(delimited_table(data, "IGN's CSV", ";", COLUMNS), "dmy")


class IgnSource(SlicedSource):
    # IGN has no feed of changes, and goes on revising recent solutions.
    overlap = timedelta(days=7)
    step = timedelta(days=1)
    newest_first = False
    longest_slice = timedelta(days=3650)  # the longest download known to work
    everywhere = Box(26, 45, -20, 6)

    def _fetch(self, query: Query) -> Batch:
        sides = ("latMin", "latMax", "longMin", "longMax")
        fields = {
            **dict(zip(sides, map(degrees, query.box), strict=True)),
            "startDate": f"{query.start:%d/%m/%Y}",
            "endDate": f"{query.end - self.step:%d/%m/%Y}",  # included
            **_NO_FILTERS,
            "fases": "no",
            "tipoDescarga": "csv",
        }
        form = {f"_{_PORTLET}_{name}": value for name, value in fields.items()}
        reply = self._http.fetch(self._http.url(_PATH, _PARAMS), form=form)
        return Batch.of(read_body(self._http, reply, read_ign_csv), framed=reply.framed)
