"""Cells that say more than their text does."""

DITTO = {'"', "''", "\u3003", "\u201d", "\u201c", "\u201e", '-"-', ",,", "ditto", "do.", "dito"}
UNCALCULATED = "=uncalculated formula"  # stands for a formula that has no result


class Native(str):
    """Stored as a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


class Share(Native):
    """Stored as 0.537, and shown as 53.7%."""

    __slots__ = ()


def is_ditto(cell: str) -> bool:
    return cell.lower() in DITTO
