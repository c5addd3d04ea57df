"""Which legacy code page a file is in."""

import re
import unicodedata

# The commoner first. The last few have letters of two bytes.
_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman", "cp852", "cp1251", "cp1253"),
    *("cp866", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"),
)
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")
_SIGNS = "€£°§²³ºª«»\u00a0\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u00b4"
# The letters beyond ASCII of some languages. One file's should mostly come from one of these.
_ALPHABETS = (
    *("äöüßéèàçñáíóúâêôãõëï", "àâçéèêëîïôûùüœæ", "áéíóúñüàèòçï", "àèéìòù", "åäöæøéü"),
    *("ąćęłńóśźż", "áčďéěíňóřšťúůýžäôľ", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    *("çğ\u0131i\u0307öşü", "ąčęėįšųūžāēģīķļņõäöü"),
)


def likeliest_code_page(data: bytes) -> str:
    """charset-normalizer ranks the pages. It needs more text than a short table has, so pages in
    which the words look like no language are ruled out first, and a Latin one goes by rank here.
    """
    from charset_normalizer import from_bytes  # noqa: PLC0415 (slow to import)

    start = re.search(rb"[\x80-\xff]", data)
    at = max(0, start.start() - 20) if start else 0
    words = _WORD.findall(data, at, at + 200_000)[:300]
    oddness = {page: _oddness([w.decode(page, "replace") for w in words]) for page in _PAGES}
    best = [page for page in _PAGES if oddness[page] == min(oddness.values())]
    if _PAGES.index(best[0]) < _PAGES.index("cp1251") or len(best) == 1:
        return best[0]
    match = from_bytes(b" ".join(words), cp_isolation=best, threshold=1.0).best()
    return best[0] if match is None else match.encoding


def _oddness(words: list[str]) -> int:
    odd, latin = 0, []
    for word in words:
        is_mixed = any(letter.isascii() for letter in word)
        for at, letter in enumerate(word):
            if letter.isascii():
                continue
            if not letter.isalpha() or letter in _SIGNS:
                is_inside = 0 < at < len(word) - 1 and letter not in "\u2019\u00b4\u00a0\u2013"
                odd += 2 * (letter not in _SIGNS or is_inside)
            elif unicodedata.name(letter, "").startswith("LATIN"):
                latin.append(letter.lower())
                odd += len(word) > 3 and not is_mixed
            else:
                odd += 2 * (is_mixed or "HALFWIDTH" in unicodedata.name(letter, ""))
            odd += letter.isupper() and word[at - 1 : at].islower()
    return odd + min(sum(letter not in known for letter in latin) for known in _ALPHABETS)
