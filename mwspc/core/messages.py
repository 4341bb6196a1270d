"""Everything that mwspc tells a user, held as data until a front end words it.

The same advice is a flag on the command line, a keyword in Python and a field on the page. So a
`Message` keeps its sentences as templates, apart from its facts and from the options that would
remedy it, and a `Front` fills them in. No code reads a finished sentence, and a user's own text,
being a fact, is never mistaken for one of ours.

A template is a format string. Beside the names of its facts, it may hold:

    {option.size}      an option's name; with `:=`, as something to give a value
    {remedy}           the remedy's options, with their values
    {label!r}          a user's value, quoted and cut short
    {count:#subgroup}  a number and its noun, as in "3 subgroups"

A fact that is a `Named`, a `Setting` or another `Message` is worded by the front too.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from string import Formatter
from typing import Any, Literal, TypeVar, get_args

from mwspc.core.wording import counted, shown

# A doubt says that the data may have been read wrongly, a warning weakens the verdict, and a note
# says what was read or assumed.
Level = Literal["doubt", "warning", "note"]
LEVELS: tuple[Level, ...] = get_args(Level)
Options = Mapping[str, object]


@dataclass(frozen=True)
class Named:
    """An option that a message names, when which one is not known in advance."""

    option: str


class Setting(dict[str, object]):
    """Options with values that a message names, other than its remedy."""


class Front:
    """How options are written. This one is for Python, where they are keywords."""

    def has(self, option: str) -> bool:
        return True

    def name(self, option: str, to_give: bool = False) -> str:
        return f"{option}=" if to_give else option

    def setting(self, options: Options) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in options.items())


class Like(Front):
    """Another front's words, for a subclass that changes only some."""

    def __init__(self, front: Front) -> None:
        self._front = front

    def has(self, option: str) -> bool:
        return self._front.has(option)

    def name(self, option: str, to_give: bool = False) -> str:
        return self._front.name(option, to_give)

    def setting(self, options: Options) -> str:
        return self._front.setting(options)


PYTHON = Front()


@dataclass(frozen=True)
class Message:
    """One thing to tell the user.

    Attributes
    ----------
    code
        What kind of thing it is. Codes never change, so programs can act on them.
    level
        "doubt", "warning" or "note".
    text
        The message in words.
    facts, remedy
        The figures and labels in it, and the options that would settle it. One that is None must
        be left out.
    command
        The command that applies the remedy, if there is one and the data are in files.
    """

    code: str
    level: Level
    sentences: tuple[str, ...] = field(repr=False)  # templates; the first is the gist
    facts: Mapping[str, Any] = field(default_factory=dict)
    remedy: Options = field(default_factory=dict)
    command: str | None = None
    front: Front = field(default=PYTHON, repr=False, compare=False)  # of whoever asked

    @cached_property
    def text(self) -> str:
        return self.worded(self.front)

    def worded(self, front: Front) -> str:
        """Advice about an option that this front lacks is left out. The gist never is."""
        said = []
        for position, template in enumerate(self.sentences):
            filler = _Filler(self, front)
            sentence = filler.format(template)
            if position == 0 or all(map(front.has, filler.mentioned)):
                said.append(sentence)
        return " ".join(said)

    def gist(self) -> "Message":
        """The first sentence alone, for where there is little room."""
        inner = {n: fact.gist() for n, fact in self.facts.items() if isinstance(fact, Message)}
        return replace(self, sentences=self.sentences[:1], facts={**self.facts, **inner})

    def advised(self) -> list[str]:
        """The options of its remedy, and of the remedies of the messages within it."""
        inner = (fact for fact in self.facts.values() if isinstance(fact, Message))
        return [*self.remedy, *(name for message in inner for name in message.advised())]

    def followed_by(self, sentence: str, **facts: Any) -> "Message":
        return replace(self, sentences=(*self.sentences, sentence), facts={**self.facts, **facts})

    def under(self, heading: str) -> "Message":
        """Led by the names of the charts that it concerns."""
        facts = {"heading": heading, "message": self}
        return replace(self, sentences=("{heading}: {message}",), facts=facts)


Found = TypeVar("Found")
WithMessages = tuple[Found, list[Message]]  # what a step found, and what it has to tell


def doubt(code: str, *sentences: str, remedy: Options | None = None, **facts: Any) -> Message:
    return _message(code, "doubt", sentences, facts, remedy)


def warning(code: str, *sentences: str, remedy: Options | None = None, **facts: Any) -> Message:
    return _message(code, "warning", sentences, facts, remedy)


def note(code: str, *sentences: str, remedy: Options | None = None, **facts: Any) -> Message:
    return _message(code, "note", sentences, facts, remedy)


def problem(*sentences: str, remedy: Options | None = None, **facts: Any) -> Message:
    """What an error says. Its class tells programs what kind it is."""
    return _message("error", "warning", sentences, facts, remedy)


def joined(parts: Iterable[Message]) -> Message:
    """Several messages as one, each still to be worded."""
    facts = {f"part_{number}": part for number, part in enumerate(parts)}
    return _message("error", "warning", ["{" + name + "}" for name in facts], facts, None)


def once_each(messages: Iterable[Message]) -> list[Message]:
    found: list[Message] = []
    for message in messages:
        if message not in found:
            found.append(message)
    return found


def of_level(messages: Iterable[Message], *levels: Level) -> list[Message]:
    return [message for message in messages if message.level in levels]


def in_order(messages: Iterable[Message]) -> list[Message]:
    """The doubts, then the warnings, then the notes, with nothing said twice."""
    return sorted(once_each(messages), key=lambda message: LEVELS.index(message.level))


def _message(
    code: str, level: Level, sentences: Sequence[str], facts: dict[str, Any], remedy: Options | None
) -> Message:
    """An empty sentence is one that does not apply."""
    return Message(code, level, tuple(filter(None, sentences)), facts, dict(remedy or {}))


class _Filler(Formatter):
    """Fills in one sentence, and notes which options it names."""

    def __init__(self, message: Message, front: Front) -> None:
        self._message, self._front = message, front
        self.mentioned: list[str] = []

    def get_field(self, field_name: str, args: Any, kwargs: Any) -> tuple[Any, str]:
        space, _, option = field_name.partition(".")
        if space == "option":
            return Named(option), field_name
        if field_name == "remedy":
            remedy = self._message.remedy.items()
            return Setting({name: each for name, each in remedy if each is not None}), field_name
        return self._message.facts[field_name], field_name

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        return shown(value) if conversion else value

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Named):
            self.mentioned.append(value.option)
            return self._front.name(value.option, format_spec == "=")
        if isinstance(value, Setting):
            self.mentioned += value
            return self._front.setting(value)
        if isinstance(value, Message):
            return value.worded(self._front)
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return format(value, format_spec)
