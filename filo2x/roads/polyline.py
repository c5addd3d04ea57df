"""Google's encoded polylines. Points are longitude and latitude here, though not in the text."""

from collections.abc import Iterable, Sequence
from itertools import accumulate


def encode(points: Iterable[Sequence[float]]) -> str:
    letters, last = [], (0, 0)
    for lon, lat in points:
        here = round(lat * 1e5), round(lon * 1e5)
        for step in (here[0] - last[0], here[1] - last[1]):
            bits = ~(step << 1) if step < 0 else step << 1
            while bits >= 32:
                letters.append(chr(95 + (bits & 31)))
                bits >>= 5
            letters.append(chr(63 + bits))
        last = here
    return "".join(letters)


def decode(text: str, decimals: int = 5) -> list[list[float]]:
    steps, bits, shift = [], 0, 0
    for chunk in (ord(letter) - 63 for letter in text):
        bits, shift = bits | (chunk & 31) << shift, shift + 5
        if chunk < 32:
            steps.append(~(bits >> 1) if bits & 1 else bits >> 1)
            bits = shift = 0
    pairs = zip(accumulate(steps[1::2]), accumulate(steps[::2]), strict=True)
    return [[lon / 10**decimals, lat / 10**decimals] for lon, lat in pairs]
