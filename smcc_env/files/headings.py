"""The columns of a day plan, and the headings under which people put them."""

import re
import unicodedata
from collections.abc import Iterator

from smcc_env.files.table import Layout, Table, plain
from smcc_env.instance import MAX_CHARGES, Plant

_NAMES = {
    "cast": "cast, sequence, cast sequence, 浇次",
    "caster": "caster, continuous caster, casting machine, cc, ccm, 连铸机, 铸机",
    "charge": "charge, heat, 炉次, 炉",
}
_NAME_ENDINGS = ("", "id", "no", "nr", "number", "name", "号", "编号")
_OTHERS = {
    "cast_start": "cast start, cast start time, casting start, casting start time, start, start time, "
    "开浇时间, 开浇时刻, 计划开浇时间",
    "route": "route, routing, process route, path, process path, 工艺路径, 工艺路线, 路径",
    "casting_time": "casting time, casting, cast time, casting duration, casting minutes, casting min, "
    "casting time min, 浇铸时间, 浇注时间, 浇铸时长, 浇铸周期",
    "processing": "processing, processing time, processing times, 处理时间, 加工时间",
    "date": "date, cast date, start date, 日期, 开浇日期",
}
_COLUMNS = {
    plain(heading + ending): column
    for table, endings in ((_NAMES, _NAME_ENDINGS), (_OTHERS, ("", "号")))
    for column, headings in table.items()
    for heading in headings.split(",")
    for ending in endings
}
_TYPE_TIMES = (
    "{} time, {} min, {} minutes, {} duration, {} processing, {} processing time, time {}, processing {}, "
    "{}时间, {}处理时间"
)
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]|/\s*(min|h|s)\s*$")
_MINUTES = {"min", "mins", "minutes", "分", "分钟"}
_OTHER_UNITS = {"h", "hr", "hrs", "hour", "hours", "s", "sec", "secs", "seconds", "小时", "时", "秒"}

REQUIRED = ("cast", "caster", "cast_start", "charge", "route", "casting_time")


def time_column(kind: str) -> str:
    """Return the column that holds the processing minutes of a type."""
    return f"time of {kind}"


def layout(plant: Plant) -> Layout:
    """Return the layout of a day plan for `plant`."""
    known = {
        plain(spelling.format(kind)): time_column(kind)
        for kind in plant.devices
        for spelling in _TYPE_TIMES.split(",")
    } | _COLUMNS
    kinds = {plain(kind): kind for kind in plant.devices}

    def column_of(heading: str) -> str | None:
        name, notes = _parts(heading)
        if name in kinds and notes & (_MINUTES | _OTHER_UNITS):
            return time_column(kinds[name])
        if name in known:
            return known[name]
        return f"bare {kinds[name]}" if name in kinds else None

    return Layout("a day plan", REQUIRED, column_of, MAX_CHARGES)


def heading_problems(table: Table) -> Iterator[tuple[str, str]]:
    """Yield each column whose heading leaves the meaning of its numbers in doubt, with the cause."""
    for column, heading in table.header.cells.items():
        if column.startswith("bare "):
            if any(re.fullmatch(r"\s*[\d.,]+\s*", row.cells[column]) for row in table.rows):
                name = f"{heading.strip()}_time"
                yield column, f"call it {name} if it holds minutes, and anything else if it does not"
        elif _parts(heading)[1] & _OTHER_UNITS:
            yield column, "times must be in minutes"


def _parts(heading: str) -> tuple[str, set[str]]:
    """Split a heading into its name and its notes in brackets, such as a unit."""
    text = unicodedata.normalize("NFKC", heading)
    return plain(_BRACKETS.sub("", text)), {plain(a or b) for a, b in _BRACKETS.findall(text)}
