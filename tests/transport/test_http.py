import pytest

from petit_replay.transport.http import Http
from tests.support import serve


@pytest.mark.parametrize(("value", "connections"), [("keep-alive", 1), ("close", 3), ("TE, Close", 3)])
def test_a_connection_is_used_again_unless_we_asked_to_close_it(value, connections):
    def never_hangs_up(asked):
        asked.handler.close_connection = False
        return 200, {}

    client = Http(5)
    with serve(never_hangs_up) as served:
        assert [client.transfer("PUT", served.url, [("connection", value)], b"{}")[0] for _ in range(3)] == [200] * 3
        client.close()
    assert len({each.handler for each in served.log}) == connections
