"""One page on one volcano and period."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from textwrap import shorten

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bslope.alerts.alert import Alert
from bslope.alerts.duty import Note, caution_for
from bslope.alerts.rules.wording import capitalised, magnitude
from bslope.alerts.standing import Standing
from bslope.analysis.charts import EventMap, Heatmap
from bslope.analysis.limits import describe_limits
from bslope.analysis.narration import compare_with_b_now
from bslope.analysis.outlook.present import QuotedChance
from bslope.analysis.outlook.wording import CAVEAT
from bslope.config.rules import SEVERITIES, label_of
from bslope.config.volcanoes import Volcano
from bslope.plots import figures
from bslope.plots.captions import Caption, count_events, describe_estimate
from bslope.plots.distributions import draw_fmd
from bslope.plots.maps import Hypocentres
from bslope.plots.sheet import GREY, VERMILION, Paragraph, Sheet, panel_room
from bslope.plots.time_panels import draw_heatmap, heatmap_shows
from bslope.plots.timeline import Panel, Timeline
from bslope.results import FmdBin, PeriodEstimate, SlidingRow
from bslope.stats.estimators import ESTIMATORS
from bslope.stats.quality import EXPLANATIONS
from bslope.times import timestamp, with_local_times

_A4 = (8.27, 11.69)
_SMALL = 6.3
_ALERTS_SPELT_OUT, _UPDATES_SPELT_OUT = 4, 3
_FEWEST_FOR_SERIES = 30  # events
_PANEL_POINTS = 70  # the least height of the main panel, which is the unit of the next three
_SNAPSHOT_HEIGHT, _AXIS_HEIGHT, _PANEL_GAP = 1.4, 0.35, 0.15
_ALARM = "#A33B00"  # vermilion, dark enough for small text
_LONGEST_LINE = 520
_METHOD = (
    "b now comes from the newest events, each above its own magnitude of completeness, Mc. The "
    "papers' estimates take one Mc for a window of events (Roberts, Bell & Main 2015; Konstantinou "
    "2022), and their intervals come from bootstraps. Panels show a sample of a large catalogue."
)
_STACKS = "Stacks of random windows: a change can show before it began"
_NO_FORECAST = (
    "This bulletin describes seismicity. It is not an eruption forecast or a volcano alert level."
)


@dataclass(frozen=True)
class Tally:
    """A period in a few numbers."""

    events: int  # with a magnitude or not
    unsized: int
    largest_magnitude: float | None
    largest: Sequence[str]  # in words, the largest first


@dataclass(frozen=True, kw_only=True)
class Situation(Standing):
    """With the whole picture, as the status gives it."""

    time: datetime
    headline: str
    situation: str
    chance: QuotedChance | None


@dataclass(frozen=True, kw_only=True)
class Bulletin:
    volcano: Volcano
    caption: Caption
    standing: Situation  # at the end of the period
    period: Tally
    before: Tally | None  # as long as the period, and ending where that starts
    nearby: Tally | None  # if that rule fired in the period
    estimate: PeriodEstimate
    estimate_before: PeriodEstimate | None
    timeline: Timeline
    heatmap: Heatmap
    sliding: Sequence[SlidingRow]
    fmd: Sequence[FmdBin]
    map: EventMap
    data_state: str  # how complete and how fresh the events are
    replayed: bool  # the alerts were found now, not by the service
    zone_alerts: Sequence[Alert]
    all_notes: Sequence[Note]  # an alert can have begun before the period
    comment: str = ""

    def sheet(self) -> Sheet:
        standing = self.standing
        rest = standing.situation.removeprefix(standing.headline).lstrip("; ")
        assessment = standing.assessment + self._course_of_b()
        above = [
            Paragraph(self.caption.name, 15, bold=True),
            Paragraph(f"Seismicity bulletin: {self._period()}", 9.5, colour=GREY),
            Paragraph(self.caption.warning, 8, bold=True, colour=VERMILION),
            Paragraph(f"{standing.headline}.", 10.5, bold=True, space_above=6),
            Paragraph(capitalised(rest), 8.5),
            Paragraph(self._track_record(), 7, colour=GREY),
            *_section(
                "Comment", [Paragraph(line, 8, space_above=2) for line in self.comment.splitlines()]
            ),
            *_section("Events", [Paragraph(line) for line in self._events()]),
            *self._alerts(),
            *_section("Notes", self.timeline.note_lines(7)),
        ]
        below = [
            *_section("The b-value", [Paragraph(assessment, 7), *self._papers()]),
            *_section("Method and data", [Paragraph(_METHOD, _SMALL)]),
            Paragraph(f"{self._settings()} ({self.caption.provenance}).", _SMALL),
            Paragraph(f"Data: {self._credit}. {self.data_state}", _SMALL),
            Paragraph(_NO_FORECAST, bold=True, space_above=4),
        ]
        return Sheet(_A4, above, self._draw, below, margin=36)

    def _when(self, time: datetime) -> str:
        return with_local_times(timestamp(time), self.volcano.timezone)

    def _period(self) -> str:
        start, end = self.timeline.start, self._when(self.timeline.end or self.standing.time)
        return f"{self._when(start) if start else 'all dates'} to {end}"

    def _track_record(self) -> str:
        if not (chance := self.standing.chance):
            return ""
        usually = f"In a usual week that chance is {chance.usual_week}. " * bool(chance.usual_week)
        return f"{usually}{chance.track_record} {CAVEAT}"

    def _alerts(self) -> list[Paragraph]:
        alerts = [*self.timeline.alerts, *self.zone_alerts]
        heading = "Alerts, replayed from the events" if self.replayed else "Alerts"
        if not alerts:
            return _section(f"{heading}: none", [Paragraph("That is not an all-clear.")])
        ranked = sorted(
            alerts,
            key=lambda a: (self._outlasts(a), SEVERITIES.index(a.severity), a.fired_at),
            reverse=True,
        )
        lines = [self._describe(alert) for alert in ranked[:_ALERTS_SPELT_OUT]]
        if rest := ranked[_ALERTS_SPELT_OUT:]:
            counts = Counter(map(self._name, rest))
            tally = ", ".join(f"{name} ({count})" for name, count in counts.items())
            firing = ", ".join(self._name(a) for a in rest if self._outlasts(a)) or "none"
            text = f"Not listed: {tally}. Of those, firing at the end: {firing}."
            lines.append(Paragraph(text, 7, colour=GREY))
        return _section(heading, lines)

    def _name(self, alert: Alert) -> str:
        zone = next((zone for zone in self.volcano.zones if zone.id == alert.volcano), None)
        label = alert.label
        if alert.rule == "nearby":
            label += " swarm" if alert.kind == "swarm" else " earthquake"
        return f"{label} in {zone.name}" if zone else label

    def _outlasts(self, alert: Alert) -> bool:
        end = self.timeline.end
        return alert.resolved_at is None or (end is not None and alert.resolved_at >= end)

    def _describe(self, alert: Alert) -> Paragraph:
        start, fired = self.timeline.start, self._when(alert.fired_at)
        state = f"STILL FIRING since {fired}"
        if alert.resolved_at:
            state = f"from {fired}, {alert.state} {self._when(alert.resolved_at)}"
        text = f"• {self._name(alert)}, {alert.severity}, {state}"
        # A swarm's first words say little of what it has become.
        calls = [update for update in alert.updates if update.is_call]
        calls = [each for each in calls if each.kind != "stopped" or each is alert.updates[-1]]
        inside = [update for update in calls if not (start and update.time < start)]
        told = inside[-_UPDATES_SPELT_OUT:] or calls[-1:]
        is_told = not (start and alert.fired_at < start and told)
        text += f": {alert.title}." if is_told else "."
        if len(inside) > len(told):
            text += f" The last {len(told)} of {len(inside):,} updates:"
        for update in told:
            text += f" On {self._when(update.time)}, {update.title}."
        text = shorten(text, _LONGEST_LINE, placeholder=" …")
        if caution_for(alert, self.all_notes):
            text += " It began near a noted network change."
        return Paragraph(text, colour=_ALARM) if self._outlasts(alert) else Paragraph(text, 7)

    def _events(self) -> list[str]:
        own = "At the volcano itself, this period" if self.nearby else "This period"
        lines = [f"{own}: {_count(self.period)}."]
        if self.before:
            lines[0] += f" The period of the same length before it: {_count(self.before)}."
        lines += _largest(self.period)
        if self.nearby and (ring := self.volcano.ring):
            around = f"Nearby, out to {ring.outer.radius_km:g} km: {_count(self.nearby)}."
            lines = [around, *_largest(self.nearby), *lines]
        return [with_local_times(line, self.volcano.timezone) for line in lines]

    def _course_of_b(self) -> str:
        known = [row.b_now for row in self.sliding if row.b_now is not None]
        if not self.timeline.start or len(known) < 2:
            return ""
        return f" In this period it went from {known[0]:.2f} to {known[-1]:.2f}."

    def _papers(self) -> list[Paragraph]:
        lines = [compare_with_b_now(row, self.standing.disagreement) for row in self.sliding[-1:]]
        if (whole := self.estimate).b is not None:
            text = f"All the period's events together, above Mc {whole.mc}, give "
            text += describe_estimate(whole)
            if self.estimate_before:
                text += f"; those of the period before, {describe_estimate(self.estimate_before)}"
            doubts = "; ".join(EXPLANATIONS[code] for code in whole.reasons)
            lines.append(f"{text}." + f" Reasons for doubt: {doubts}." * bool(doubts))
        return [Paragraph(line.replace("b_now", "b now"), _SMALL) for line in lines]

    def _settings(self) -> str:
        """The hash beside these stands for all the settings."""
        volcano, method = self.volcano, self.volcano.method
        limits = ", ".join(filter(None, map(describe_limits, volcano.selections)))
        text = f"The events are those {limits}" if limits else "All the source's earthquakes count"
        text += f". The papers' b is by {ESTIMATORS[method.estimator].label}, "
        text += f"with bins of {method.bin_width:g} and {method.bootstraps:,} bootstraps"
        if off := [label_of(name) for name, rule in volcano.rules if not rule.enabled]:
            text += f". Rules that are off: {', '.join(off)}"
        return text

    @property
    def _credit(self) -> str:
        return self.caption.crediting(Hypocentres(self.map).credit).credit

    def _draw(self, figure: Figure) -> None:
        """Only what has something to show, and no more panels than the text has left room for."""
        timeline = self.timeline
        if not timeline.activity.n_events:
            return
        snapshots = self._snapshots()
        row_height = _SNAPSHOT_HEIGHT if snapshots else 0.01
        rules = len({alert.rule for alert in timeline.alerts})
        spare = panel_room(figure) / _PANEL_POINTS - row_height - _AXIS_HEIGHT - 0.1 * rules
        panels: list[Panel] = []
        for height, draw in self._time_panels():
            if panels and spare < height + _PANEL_GAP:
                break
            panels.append((height, draw))
            spare -= height + _PANEL_GAP
        used = sum(height for height, _ in panels) + 0.1 * rules
        # A few panels are not stretched to fill the page.
        blank = max(spare - used, 0.01)
        grid = figure.add_gridspec(
            3, 1, height_ratios=[used, row_height - _AXIS_HEIGHT * bool(snapshots), blank]
        )
        timeline.draw(figure, grid[0], panels)
        row = grid[1].subgridspec(1, max(len(snapshots), 1))
        for place, draw in enumerate(snapshots):
            draw(figure.add_subplot(row[place]))

    def _time_panels(self) -> Iterator[Panel]:
        """The most needed first."""
        timeline, rows = self.timeline, self.sliding
        is_few = timeline.activity.n_events < _FEWEST_FOR_SERIES
        yield figures.magnitude_panel(timeline, 0.7)
        if timeline.activity.nearby or not is_few:
            yield figures.rate_panel(timeline)
        if sum(row.b_now is not None for row in rows) > 1:
            yield 0.7, figures.b_now_panel(timeline, rows, self.standing)[1]
        if is_few:
            return
        if heatmap_shows(timeline, self.heatmap):
            yield 0.7, self._draw_heatmap
        if any(row.b is not None for row in rows):
            yield from figures.sliding_panels(timeline, rows)

    def _draw_heatmap(self, axes: Axes) -> None:
        """It explains itself, since it is drawn only if there is room."""
        draw_heatmap(axes, self.timeline, self.heatmap)
        axes.set_title(_STACKS, loc="left", fontsize=_SMALL, pad=2)

    def _snapshots(self) -> list[Callable[[Axes], None]]:
        hypocentres, located = Hypocentres(self.map, self.volcano.outlined, "time"), self.map.events
        worth_drawing: list[tuple[bool, Callable[[Axes], None]]] = [
            (self.estimate.b is not None, lambda axes: draw_fmd(axes, self.fmd, small=True)),
            (bool(located), hypocentres.draw_epicentres),
            (any(event.depth_km is not None for event in located), hypocentres.draw_depths),
        ]
        return [draw for worth, draw in worth_drawing if worth]


def _section(heading: str, lines: list[Paragraph]) -> list[Paragraph]:
    return [Paragraph(heading, 8, bold=True, space_above=5), *lines] if lines else []


def _largest(tally: Tally) -> list[str]:
    return [f"Largest: {'; '.join(tally.largest)}."] if tally.largest else []


def _count(tally: Tally) -> str:
    text = count_events(tally.events) if tally.events else "no events"
    if tally.largest_magnitude is not None:
        text += f", up to {magnitude(tally.largest_magnitude)}"
    return text + f" ({tally.unsized:,} with no magnitude)" * bool(tally.unsized)
