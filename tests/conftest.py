import itertools
import random
from pathlib import Path

import psycopg
import pytest
from hypothesis import HealthCheck, settings

from bslope.store.connections import create_pool
from bslope.store.database import open_embedded
from bslope.store.schema import migrate
from bslope.times import system_now
from testkit import clock
from testkit.worker import Worker

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_database_numbers = itertools.count()

# Before collection, as some modules date their events when they are imported.
clock.set_to(clock.START)
# A browser, Prometheus and an installed bslope cannot be given another clock.
_ON_THE_SYSTEM_CLOCK = ("web", "deploy", "packaging")


def _folder(node):
    return node.path.relative_to(Path(__file__).parent).parts[0]


@pytest.fixture(scope="module", autouse=True)
def _module_clock(request):
    """Once for each module, as its tests may share a running service."""
    if _folder(request) in _ON_THE_SYSTEM_CLOCK or request.node.get_closest_marker("system_clock"):
        clock.use_system_clock()
    else:
        clock.set_to(clock.START)


@pytest.fixture(autouse=True)
def _same_chances(request):
    """The product jitters its waits and draws its probes, which must not decide a test."""
    random.seed(request.node.nodeid)


def pytest_collection_modifyitems(items):
    """The longest first, so that they do not run alone at the end."""
    slow = ("service", "packaging", "monitor", "web")
    items.sort(key=lambda item: (*slow, _folder(item)).index(_folder(item)))


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    with open_embedded(tmp_path_factory.mktemp("pg")) as server:
        yield server


@pytest.fixture
def database_url(postgres):
    """A new, empty database, which to a service is an outside one."""
    name = f"test{next(_database_numbers)}"
    with psycopg.connect(postgres.conninfo, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        connection.execute(f"ALTER DATABASE {name} SET synchronous_commit = off")
    return postgres.url.set(database=name)


@pytest.fixture
def outside_database(database_url):
    """The environment that points a service at that database."""
    return {"BSLOPE_DATABASE_URL": database_url.render_as_string()}


@pytest.fixture
def engine(database_url):
    engine = create_pool(database_url, size=4, extra=-1)
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def start_worker(request, engine, tmp_path):
    """Workers in this process. The test has the clock to itself, and may move it."""
    workers = []

    def start(tables):
        workers.append(Worker(engine, tmp_path, tables))
        return workers[-1]

    with clock.at(system_now() if request.node.get_closest_marker("system_clock") else clock.START):
        yield start
        for worker in workers:
            worker.jobs.close()
