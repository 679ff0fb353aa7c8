"""Day plans: a spreadsheet with one row per charge, as planners keep it and plants export it."""

from smcc_env.files.day_plan.reading import read_day_plan as read_day_plan
