"""Read and write instances, plants and schedules. Bad input raises `InputError`."""

from smcc_env.files.instance_file import save_instance
from smcc_env.files.loading import find_instances, load_instance
from smcc_env.files.plant_file import load_plant
from smcc_env.files.schedule_file import load_schedule, save_schedule

__all__ = ["find_instances", "load_instance", "load_plant", "load_schedule", "save_instance", "save_schedule"]
