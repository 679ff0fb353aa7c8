"""Day plans: a spreadsheet with one row per charge, as planners keep it and plants export it.

These are read with a remark:

- Titles, units, totals, notes and unknown columns are passed over. So is other work between two casts, such
  as a row that says `Tundish change`.
- A column of positions or starts puts a cast in another order than its rows.
- Charges that are numbered from 1 in each cast get ids such as `K1-1`.
- An id that might be a range, such as `H3-5`, is taken for one charge. `K1-4` in cast `K1` needs no remark.
- A route or a casting time that every cast gives only in its first row is repeated for the cast's other
  charges.
- A duration is eight times its column's median or an eighth of it, or two casts are more than a week apart.

These are refused as doubtful, each with its remedy:

- A row for several charges: `H501-H505`, `501-505`, `1 to 5`, or `1-5` followed by `6-9`. Give each charge
  its own row.
- A near miss of a known heading, such as `RH_tiem`. Correct the heading, or add `(ignore)` to it.
- `03/04/2026`, if no other date shows the order. Give `--date-order dmy` or `mdy`.
- A date without a year. Add the year.
- Clock times that leave the day open. Add dates, or write `25:30` for 01:30 on the next day.
- Starts such as `0830`, `8.30` or `46095.354`. Write `08:30`, or add `(hhmm)` or `(min)` to the heading.
- `1.234`, if nothing else shows the decimal mark. Write `1234` or `1.2340`.
- A duration such as `18:30`, if no other is like `44:00`. Add `(mm:ss)` to the heading.
- Durations that look like hours or seconds, such as `0.75` or `2700`. Write minutes. If they are minutes,
  write `0.75 min`.
- One casting time for several charges, which could be their sum. Give each charge its own time.
- A charge that is struck through or marked as cancelled. Delete the row.
- A formula without a calculated value. Recalculate the workbook and save it.
"""

from smcc_env.files.day_plan.reading import read_day_plan as read_day_plan
