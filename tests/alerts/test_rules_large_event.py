"""`large_event`, on magnitudes with a known answer."""

import numpy as np
import pytest

from bslope.alerts.rules.engine import replay
from bslope.alerts.rules.wording import place
from bslope.catalog.geography import Plane
from bslope.config.rules import Rules
from bslope.stats.sequence import make_sequence
from bslope.stats.simulate import Stage
from bslope.times import MICROSECONDS_PER_DAY as DAY
from tests.alerts.test_rules_b import only, story
from tests.alerts.test_rules_engine import METHOD, catalogue, run, states
from tests.alerts.test_rules_swarm import SLEEPY, with_earlier

LARGE = only("large_event")
QUIET_YEARS = catalogue(SLEEPY, seed=1)


def followed(events, *later):
    """Each of `later` is the days after the last event, and a magnitude."""
    times = [events.times[-1] + round(days * DAY) for days, _ in later]
    return make_sequence([*events.times, *times], [*events.magnitudes, *(m for _, m in later)])


def told(events, after, rules=LARGE):
    def magnitudes(events):
        return [
            s.evidence["magnitude"] for e in replay(events, rules, METHOD) for s in e.statements
        ]

    return magnitudes(events)[len(magnitudes(after)) :]


def test_a_sleepy_volcano_that_wakes_raises_both_flags():
    burst = [(10 + hour / 24, 1.2) for hour in np.linspace(0, 2, 18)]
    burst[5] = burst[5][0], 4.8
    outcome = run(followed(QUIET_YEARS, *burst), Rules())
    firing = {e.rule: e for e in outcome.episodes if e.state == "firing"}
    assert set(firing) == {"large_event", "swarm"}
    large = firing["large_event"]
    assert large.summary.startswith("M 4.8 on ")
    assert large.evidence["largest_before"] == QUIET_YEARS.magnitudes.max()


def test_the_status_gives_the_very_magnitude_that_fires():
    level = float(run(QUIET_YEARS, LARGE).reports["large_event"].note.split()[1])
    assert 2.5 < level < 4
    for magnitude, expected in ((level, [level]), (level - 0.1, [])):
        assert told(followed(QUIET_YEARS, (0.001, magnitude)), QUIET_YEARS) == expected


@pytest.mark.parametrize(("per_day", "years"), [(0.1, 5), (2, 5), (0.5, 1), (0.5, 20)])
def test_by_chance_it_fires_about_once_in_return_years(per_day, years):
    events = catalogue(Stage(round(per_day * 365 * 200), per_day=per_day))
    alerts = story(events, only("large_event", magnitude=10, return_years=years))
    assert 0.5 < len(alerts) / (200 / years) < 2


def test_the_set_level_fires_from_the_first_event_and_however_common_it_is():
    first = run(make_sequence([DAY], [5.0]), LARGE)
    assert first.episodes[0].summary.endswith("The set level is M 5.0.")
    assert states(run(make_sequence([DAY], [4.9]), LARGE))["large_event"] == "unknown"
    monthly = make_sequence(30 * DAY * np.arange(50), np.full(50, 3.0))
    assert len(story(monthly, only("large_event", magnitude=3))) == 50
    assert story(monthly, LARGE) == []


def test_each_further_large_event_is_an_update_and_keeps_it_firing():
    events = followed(QUIET_YEARS, (10, 4.5), (11, 4.9), (16, 4.6), (22, 1))
    assert told(events, QUIET_YEARS) == [4.5, 4.9, 4.6]
    assert states(run(events, LARGE))["large_event"] == "firing"
    last = run(events, LARGE, days_later=2).episodes[-1]
    assert (last.state, (last.resolved_at - last.fired_at).days) == ("resolved", 13)
    assert [last.escalates(number) for number in (0, 1)] == [True, False]
    assert last.totals.startswith("Of 3 large events, the largest was M 4.9 on ")


def test_an_event_that_only_equals_the_record_is_told_though_unrest_has_raised_the_bar():
    years = catalogue(Stage(3000, mc=0, per_day=2), seed=3)
    unrest = followed(
        years, *((20 * n, size) for n, size in enumerate([4.2, 4.3, 4.4, 4.4, 4.6], 1))
    )
    assert told(followed(unrest, (100, 4.4), (110, 4.56)), unrest) == [4.56]


def test_from_magnitude_5_it_is_critical():
    (episode,) = replay(followed(QUIET_YEARS, (10, 4.5), (11, 5)), LARGE, METHOD)[-1:]
    assert (episode.fired_severity, episode.severity) == ("warning", "critical")
    set_low = only("large_event", severity="info")
    (episode,) = replay(followed(QUIET_YEARS, (10, 4.5), (11, 5)), set_low, METHOD)[-1:]
    assert {statement.severity for statement in episode.statements} == {"info"}


def test_neither_a_mistyped_magnitude_nor_old_felt_earthquakes_hide_one():
    felt = with_earlier(QUIET_YEARS, np.linspace(20_000, 1000, 10), [4.9] * 10)
    for record in (felt, followed(QUIET_YEARS, (1, 9.9))):
        assert told(followed(record, (30, 4.2)), record) == [4.2]


def test_in_a_short_record_it_takes_a_unit_more_than_any_before():
    month = make_sequence(DAY * np.arange(30), np.resize([1.0, 1.3, 1.1, 2.0], 30))
    assert told(followed(month, (1, 2.9)), month) == []
    assert told(followed(month, (1, 3.1)), month) == [3.1]


def test_a_mistyped_year_does_not_make_a_record_of_three_days():
    days = make_sequence(DAY * np.arange(30) // 10, np.resize([1.0, 1.3, 1.1, 2.0], 30))
    assert story(followed(with_earlier(days, [365], [1.0]), (0.1, 3.5)), LARGE) == []


def test_an_event_at_the_summit_is_given_no_direction():
    assert place(Plane(37.75, 15), 37.7502, 15, 2)[0] == "within 0.1 km of the volcano, 2.0 km deep"
