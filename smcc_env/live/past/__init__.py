"""Judge what has happened so far: whether it belongs to the plan, can have happened, and is up to date."""
