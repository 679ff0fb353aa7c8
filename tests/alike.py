"""Comparing what environments return."""

import numpy as np


def assert_same(ours, theirs):
    """Compare results of a reset or step. In an info, only the entries marked as present count."""
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key, value in ours.items():
            if isinstance(value, dict) or f"_{key}" not in ours:
                assert_same(value, theirs[key])
            else:
                present = ours[f"_{key}"]
                assert_same(list(value[present]), list(theirs[key][present]))
    elif isinstance(ours, tuple | list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif not np.array_equal(ours, theirs):
        np.testing.assert_array_equal(ours, theirs)
