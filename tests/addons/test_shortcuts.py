"""Each shortcut must give what the part of mitmproxy that it replaces gives."""

from hypothesis import given
from hypothesis import strategies as st
from mitmproxy import http
from mitmproxy.connection import Client
from mitmproxy.options import Options
from mitmproxy.proxy.context import Context
from petit_addons.patching import patched
from petit_addons.shortcuts import quicker_parts

NAMES = st.sampled_from([b"Host", b"HOST", b"host", b"Content-Length", b"X-\xc3\xa9", b"X-\xff", b""])


@given(st.lists(st.tuples(NAMES, st.binary(max_size=4))), NAMES, st.booleans())
def test_headers_are_looked_up_as_mitmproxy_does(fields, name, as_text):
    headers, name = http.Headers(fields), name.decode(errors="surrogateescape") if as_text else name
    stock = (headers.get(name), headers.get(name, "none"), name in headers)
    with quicker_parts():
        assert (headers.get(name), headers.get(name, "none"), name in headers) == stock


def test_a_context_is_forked_as_mitmproxy_does():
    context = Context(Client(peername=("127.0.0.1", 1), sockname=("127.0.0.1", 2)), Options())
    context.layers.append("a layer")
    stock = context.fork()
    with quicker_parts():
        twin = context.fork()
    assert vars(twin) == vars(stock)
    assert twin.layers is not context.layers


def test_a_program_that_also_uses_mitmproxy_gets_it_back_unchanged():
    def parts():
        return [http.MessageData.__post_init__, http.Headers.get, http.Headers.__contains__, Context.fork]

    stock = parts()
    with quicker_parts():
        assert not set(parts()) & set(stock)
    assert parts() == stock


def test_a_part_that_is_missing_is_not_added():
    with patched(http.Headers, "no_such_part", print):
        assert not hasattr(http.Headers, "no_such_part")
