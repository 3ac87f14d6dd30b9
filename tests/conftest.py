import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="add the long runs")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds or more; needs --slow")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if "slow" in item.keywords and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="needs --slow"))


@pytest.fixture(scope="session", autouse=True)
def no_files_are_left_in_the_checkout(pytestconfig):
    """Fail if a test has left a file in the root, where a relative path would put it."""

    def entries():  # the tools' caches begin with a dot or an underscore
        return {path.name for path in pytestconfig.rootpath.glob("[!._]*")}

    before = entries()
    yield
    assert not (left := entries() - before), f"the tests left {sorted(left)} in the checkout"
