import threading

from bslope.monitor.scheduling import pool as pools
from bslope.monitor.scheduling.pool import JobPool
from testkit.service import wait_for


def test_a_pool_keeps_to_its_threads_and_its_order_and_queues_no_job_twice():
    started, gates = [], {name: threading.Event() for name in "abcd"}
    pool = JobPool(lambda name: (started.append(name), gates[name].wait(60)), max_threads=2)
    pool.submit("abcd")
    wait_for(lambda: len(started) >= 2, pause=0.01)
    pool.submit("dcba")
    assert sorted(started) == ["a", "b"]

    gates["a"].set()
    wait_for(lambda: len(started) >= 3, pause=0.01)
    for gate in gates.values():
        gate.set()
    wait_for(lambda: not pool.busy, pause=0.01)
    assert started[2:] == ["c", "d"]


def test_jobs_in_overtime_make_room_for_others_up_to_the_spare_threads(monkeypatch):
    monkeypatch.setattr(pools, "OVERTIME_SECONDS", 0)
    started, gates = [], {name: threading.Event() for name in "abcd"}
    pool = JobPool(lambda name: (started.append(name), gates[name].wait(60)), 1, spare_threads=2)
    wait_for(lambda: pool.submit("abcd") or len(started) >= 3, pause=0.01)
    pool.submit("abcd")
    assert sorted(started) == ["a", "b", "c"]

    for gate in gates.values():
        gate.set()
    wait_for(lambda: not pool.busy, pause=0.01)
    assert started[3:] == ["d"]
