"""`SMCC-v0`: build a schedule backwards."""
