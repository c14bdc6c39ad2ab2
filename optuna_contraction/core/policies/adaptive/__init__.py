"""The default method. Start with `policy.py`."""
