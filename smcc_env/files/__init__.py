"""Read and write instances, plants and schedules."""

from pathlib import Path

from smcc_env.files.documents import read_json, read_toml
from smcc_env.files.instance_file import read_instance, save_instance
from smcc_env.files.plant_file import load_plant
from smcc_env.files.problems import explain
from smcc_env.files.schedule_file import csv_text, load_schedule, save_schedule


def load_instance(path, plant=None):
    return read_instance(Path(path))
