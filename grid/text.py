"""A user's text and counts, as they can go into a message."""


def plain(text: object) -> str:
    """One line, with control characters and the like spelled out, so that a terminal acts on none of them."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode() for character in str(text)
    )


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
