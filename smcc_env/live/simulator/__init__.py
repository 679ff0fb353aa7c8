"""The compiled simulator that runs a plan forwards in time. Not public interface.

Times are whole seconds. Operations and devices are numbered as in the backward simulator, and charges in the
instance's order. A `charge`, `device`, `op` or `offer` is a record, and an `index` is a charge's number.

What has not yet come to light is an operation's `overrun`, the `end` of one under way, and the breakdowns
that have not begun. `forecast`, `observation` and `lookahead` read none of these.
"""
