"""Cells that say more than their text does."""

DITTOS = frozenset(
    [
        '"',
        "''",
        "\u3003",
        "\u201d",
        "\u201c",
        "\u201e",
        '-"-',
        ",,",
        "do.",
        "ditto",
        "Ditto",
        "DITTO",
    ]
)
UNCALCULATED = "=uncalculated formula"  # stands for a formula that has no result


class Native(str):
    """Stored as a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


class Share(Native):
    """Stored as 0.537, and shown as 53.7%."""

    __slots__ = ()
