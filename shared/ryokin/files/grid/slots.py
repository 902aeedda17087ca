"""The half hours of one day in a 確定使用量 message.

They are nearly all of a message, and making three elements for each would take most of the time that it takes to read.
So before the text is parsed, each run of 48 plain ones is folded into one element. Any others are parsed as they are.
"""

import re
from xml.etree.ElementTree import Element

from ryokin.model.period import SLOTS_A_DAY

SLOT, SLOT_NUMBER, IN_ALL, OUR_PART = "JPMR00014", "JP06219", "JP06424", "JP06425"
SLOT_NUMBERS = [f"{number:02}" for number in range(1, SLOTS_A_DAY + 1)]
_FOLDED = "folded-day"
_SPACE = r"[ \t\r\n]*+"
_PLAIN_DAY = re.compile(
    _SPACE.join(
        f"<{SLOT}>{_SPACE}<{SLOT_NUMBER}>{number}</{SLOT_NUMBER}>{_SPACE}<{IN_ALL}>([0-9.]*+)</{IN_ALL}>{_SPACE}"
        f"(?:</{SLOT}>|(?:<{OUR_PART}>([0-9.]*+)</{OUR_PART}>|<{OUR_PART} ?/>){_SPACE}</{SLOT}>)"
        for number in SLOT_NUMBERS
    )
)


def with_days_folded(text: str) -> str:
    """The line breaks stay, so that an error still names the right line."""
    return _PLAIN_DAY.sub(_folded, text)


def _folded(day: re.Match[str]) -> str:
    values = day.groups("")
    line_breaks = "\n" * day[0].count("\n")
    in_all = ",".join(values[::2])
    our_part = ",".join(values[1::2]) if any(values[1::2]) else ""
    return f'<{_FOLDED} {IN_ALL}="{in_all}" {OUR_PART}="{our_part}"/>{line_breaks}'


def slots_of(parent: Element, tag: str) -> tuple[list[str], list[str]]:
    """Their numbers, and the value that each has under the tag."""
    numbers, values = [], []
    for element in parent.iter():
        if element.tag == _FOLDED:
            numbers += SLOT_NUMBERS
            folded = element.get(tag, "").split(",")
            values += folded if len(folded) == SLOTS_A_DAY else [""] * SLOTS_A_DAY
        elif element.tag == SLOT:
            numbers.append((element.findtext(SLOT_NUMBER) or "").strip().zfill(2))
            values.append((element.findtext(tag) or "").strip())
    return numbers, values
