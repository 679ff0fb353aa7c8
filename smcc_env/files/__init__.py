import json
from pathlib import Path

from smcc_env.instance import Instance, Plant
from smcc_env.plants import PLANTS


def load_plant(plant):
    return plant if isinstance(plant, Plant) else PLANTS[plant]


def load_instance(path, plant=None):
    data = json.loads(Path(path).read_text())
    del data["format"], data["version"]
    return Instance(**data)
