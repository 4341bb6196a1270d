"""From the `lsl`, `usl` and `target` that a caller gave, to numbers in a chart's own units.

Each may be one number, a text written as the data are (such as 9:30 or 55%), or one for each chart
of a set, by name. A limit that is misread would count the wrong values as good, so whatever could
mean two things is refused.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mwspc.core import arguments
from mwspc.core.errors import ArgumentError, DataError
from mwspc.core.measure import Measure, Specification
from mwspc.core.messages import Named, problem
from mwspc.reading.cells import numbers
from mwspc.reading.cells.naming import bare_name, same_unit
from mwspc.reading.frames import as_text

Given = dict[str | None, object]  # by the name of a group or a column; None stands for all others


def by_name(option: str, given: object) -> Given:
    """From one value, a mapping, or texts such as "width=9.5"."""
    if isinstance(given, Mapping):
        return {None if name is None else as_text(name): line for name, line in given.items()}
    if given is None:
        return {}
    lines = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    found: Given = {}
    for each in lines:
        name, _, line = each.rpartition("=") if isinstance(each, str) else ("", "", each)
        if (name.strip() or None) in found:
            raise _refused(
                option, "{name} is given twice. To give each chart its own, write as in width=9.5."
            )
        found[name.strip() or None] = line
    return found


def check_names(lines: Mapping[str, Given], names: Iterable[str]) -> None:
    """A misspelt name must not pass for a chart with no values outside."""
    known = set(map(bare_name, names))
    for option, given in lines.items():
        for name in given:
            if name is not None and bare_name(name) not in known:
                raise _refused(
                    option,
                    "{name} is given for {chart!r}, but no chart is of that name.",
                    chart=name,
                )


def for_chart(
    lines: Mapping[str, Given], names: Sequence[str], measure: Measure, saved: Specification
) -> Specification:
    """For the chart that goes by these names. Lines that are not given stay as they were saved."""
    own, found = set(map(bare_name, names)), dict(saved.lines)
    for option, given in lines.items():
        named = [
            line for name, line in given.items() if name is not None and bare_name(name) in own
        ]
        if len(named) > 1:
            raise _refused(option, "{name} is given twice for {chart}.", chart=", ".join(names))
        line = named[0] if named else given.get(None)
        if line is not None:
            found[option] = _number(option, line, measure)
    lsl, usl = found.get("lsl"), found.get("usl")
    if lsl is not None and usl is not None and lsl >= usl:
        both = f"{measure.text(lsl)} and {measure.text(usl)}"
        raise _refused("lsl", "{name} must be below {option.usl}, but they are {both}.", both=both)
    return Specification(**found)


def _number(option: str, line: object, measure: Measure) -> float:
    number = _from_text(option, line, measure) if isinstance(line, str) else line
    found = arguments.number(option, number)
    if measure.form == "fraction" and abs(found) > 1 and "%" not in str(line):
        raise _refused(
            option,
            "The data hold 50% as 0.5, so {name} {line:g} could mean two things. Write it with a %"
            " sign.",
            line=found,
        )
    return found


def _from_text(option: str, text: str, measure: Measure) -> float:
    if (
        measure.is_duration
        and (length := numbers.seconds_in(text, measure.form == "h:mm")) is not None
    ):
        return length
    try:
        parsed = numbers.parse_column([text.strip()], None, None, "", lambda _: option)
    except DataError:
        parsed = None
    if parsed is not None and not math.isnan(number := float(parsed.values[0])):
        if parsed.form == "percent" and measure.shown_in == "%":
            return round(number / 100, 14) if measure.form == "fraction" else number
        if parsed.form == "number" and (not parsed.unit or same_unit(parsed.unit, measure.unit)):
            return number
    if measure.form == "fraction":
        example = measure.text(0.125)
    else:
        example = measure.text(750 if measure.is_duration else 12.5)
    raise _refused(
        option,
        "{name} must be written as the data are, such as {example}, not {text!r}.",
        example=example,
        text=text,
    )


def _refused(option: str, sentence: str, **facts: Any) -> ArgumentError:
    return ArgumentError(problem(sentence, name=Named(option), **facts), option)
