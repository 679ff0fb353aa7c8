"""Judge what has happened so far: whether it belongs to the plan, can have happened, and is up to date.

What the reader may find, and what it does then:

- Operations overlap, or a time lies after `now`, by less than 3 minutes. It shortens the earlier operation,
  or moves the time to `now`, and says so. More is refused.
- An operation is 30 minutes overdue, or an idle plant has logged nothing for an hour. It says that the log
  looks stale.
- The log begins over 12 hours before the plan's first operation, or over 12 hours after that charge was to be
  cast. It refuses the log.
- A time lies over a week from the plan, or `now` over a day after both plan and log. It refuses the time.
"""
