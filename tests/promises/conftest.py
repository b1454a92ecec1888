import pytest

from tests.promises.releases import unpack


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    return unpack(1, tmp_path_factory.mktemp("first-release"))


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    return unpack(2, tmp_path_factory.mktemp("second-release"))
