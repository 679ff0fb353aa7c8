"""The scorer in compiled code and without torch, for both environments."""
