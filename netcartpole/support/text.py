"""Text from users, made safe to show."""


def printable(words: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in words)
