"""The problem: instances, plants, schedules, the generator and the validator."""
