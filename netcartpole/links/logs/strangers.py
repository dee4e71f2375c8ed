"""Files that are taken for packet logs but are none: what each seems to be, and what to do."""

import re

from netcartpole.links.logs.advice import PER_PACKET

_IPERF = re.compile(
    r'Interval\s+Transfer\s+B|"intervals"\s*:.*"bits_per_second"|^\d{14}(,[^,\n]*){5},[\d.]+-[\d.]+,\d',
    re.DOTALL | re.MULTILINE,
)


def summary_in(lines: list[str]) -> str | None:
    """Checked first, because a summary's columns could be read as something else."""
    if _IPERF.search("\n".join(line for line in lines if not line.startswith("#"))[:20_000]):
        return f"it seems to be an iperf report, which counts losses per interval. {PER_PACKET}"
    return None


def other_format(lines: list[str]) -> str | None:
    """Checked once reading it as a table has failed."""
    start = "".join(lines[:50]).lstrip()[:200]
    if re.match(r'\{\s*["}]|\[\s*([\[{"]|true|false|[\d.]+\s*[,\]](?!\d*\]? \w))', start):
        return (
            "it seems to be JSON, whose layout cannot be guessed. Write its packets as CSV, a row each, with their "
            "number or a column of 0 and 1; pandas.json_normalize(...).to_csv(...) does that."
        )
    if re.match(r"<(\?xml|!doctype|html)", start, re.IGNORECASE):
        return "it seems to be XML or a web page. Write its packets as CSV, a row each."
    return None
