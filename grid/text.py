"""A user's text, as it can go into a message."""


def plain(text: object) -> str:
    """One line, with control characters and the like spelled out, so that a terminal acts on none of them."""
    return "".join(
        character if character.isprintable() else character.encode("unicode_escape").decode() for character in str(text)
    )
