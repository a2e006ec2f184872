"""mitmproxy addons. `recorder.py` and `checker.py` also load with `mitmdump -s`."""
