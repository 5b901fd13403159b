import pytest

from tests.flow.channels.small_array import small_array


@pytest.fixture(scope="session")
def array(tmp_path_factory):
    return small_array(tmp_path_factory.mktemp("array"), "channels: 3")


@pytest.fixture(scope="session")
def recorder(tmp_path_factory):
    more = "  settling_time: {max: 1ms}\nchannels: 3\nmultiplexer: true\nload: 100fF"
    return small_array(tmp_path_factory.mktemp("recorder"), more)
