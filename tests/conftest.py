import secrets
import shutil

import pytest
import redis
import sqlalchemy
from hypothesis import settings

from ryokin_streams.server.program import server_program
from testbed.servers import Server
from testbed.site import Site

pytest.register_assert_rewrite("testbed.samples")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--redis-server", metavar="PROGRAM", help="use this program in place of the embedded server")
    parser.addoption("--redis-container", metavar="IMAGE", help="use a testcontainers Redis, such as redis:7.0")
    parser.addoption("--postgres", metavar="URL", help="also run the stores' tests on this server")


@pytest.fixture(scope="session")
def program(pytestconfig):
    """For tests that start, kill or configure servers of their own."""
    name = pytestconfig.getoption("--redis-server")
    path = shutil.which(name) if name else server_program()
    assert path, f"{name} is not installed"
    return path


@pytest.fixture(scope="session")
def redis_url(pytestconfig, program, tmp_path_factory):
    if image := pytestconfig.getoption("--redis-container"):
        from testcontainers.redis import RedisContainer

        with RedisContainer(image) as container:
            yield f"redis://{container.get_container_host_ip()}:{container.get_exposed_port(6379)}"
    else:
        with Server(program, tmp_path_factory.mktemp("redis")) as server:
            yield server.url


@pytest.fixture
def site(redis_url, tmp_path):
    with redis.Redis.from_url(redis_url, protocol=2) as client, Site(tmp_path, redis_url, client) as site:
        client.flushall()
        yield site


@pytest.fixture
def offline(tmp_path):
    """No Redis URL, so a command that needs a server uses the embedded one."""
    with Site(tmp_path) as site:
        yield site


@pytest.fixture
def server(program, tmp_path):
    with Server(program, tmp_path) as server:
        yield server


@pytest.fixture
def own_site(server, tmp_path):
    with Site(tmp_path, server.url, server.client) as site:
        yield site


@pytest.fixture(params=["sqlite", "postgresql"])
def archive_url(request, tmp_path):
    yield from _database(request, tmp_path / "archive.sqlite3")


@pytest.fixture(params=["sqlite", "postgresql"])
def invoicing_url(request, tmp_path):
    yield from _database(request, tmp_path / "invoicing.sqlite3")


def _database(request, path):
    if request.param == "sqlite":
        yield f"sqlite:///{path}"
        return
    if not (given := request.config.getoption("--postgres")):
        pytest.skip("needs --postgres URL")
    url, name = (sqlalchemy.make_url(given).set(drivername="postgresql+psycopg"), f"ryokin_{secrets.token_hex(6)}")
    engine = sqlalchemy.create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()
