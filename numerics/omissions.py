"""An account of what a reader did not use."""


class Omissions:
    def __init__(self) -> None:
        self._kinds: dict[str, tuple[int, str]] = {}

    def add(self, what: str, place: str, count: int = 1) -> None:
        """`what` follows the count in a sentence, as in "line(s) could not be read"."""
        if count:
            so_far, first = self._kinds.get(what, (0, place))
            self._kinds[what] = so_far + count, first

    def sentences(self) -> list[str]:
        return [f"{count} {what}, the first at {place}." for what, (count, place) in self._kinds.items()]
