"""A toy kind: one pressure sensor under the heel. A stride's `data` is `{"peak_kpa": float}`.

test_new_kind.py copies this package into `gaitid_models`.
"""
