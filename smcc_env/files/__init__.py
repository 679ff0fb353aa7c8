"""Read and write instances, plants and schedules. Bad input raises `InputError`."""

from smcc_env.files.documents import read_json, read_toml
from smcc_env.files.instance_file import save_instance
from smcc_env.files.loading import find_instances, load_instance
from smcc_env.files.plant_file import load_plant
from smcc_env.files.problems import explain
from smcc_env.files.schedule_file import csv_text, load_schedule, save_schedule

__all__ = [
    "csv_text",
    "explain",
    "find_instances",
    "load_instance",
    "load_plant",
    "load_schedule",
    "read_json",
    "read_toml",
    "save_instance",
    "save_schedule",
]
