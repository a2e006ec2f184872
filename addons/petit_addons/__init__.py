"""mitmproxy addons. `recorder.py` and `checker.py` also load with `mitmdump -s`."""

import warnings

# This brings in all of mitmproxy. Its libraries warn as they load, which under `-W error` would stop our caller.
with warnings.catch_warnings(action="ignore"):
    import mitmproxy.master  # noqa: F401
