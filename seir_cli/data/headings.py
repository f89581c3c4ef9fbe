"""What the names of columns say about time.

The languages are English, German, French, Spanish, Italian, Portuguese, Dutch and Swedish.
"""

from __future__ import annotations

import re
import unicodedata

from seir_cli.data.options import Calendar, Dated

DAYS_IN = {
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "biweek": 14.0,
    "fortnight": 14.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
_WEEK = r"(?<!per)(?<!pro)(?:week(?!ly|day)|woche(?!n)|semaine|semana(?!l)|settimana(?!l)|veck[ao])"
_SHORT_WEEK = r"wochen(?:nr|nummer)|(?:epi|iso|mmwr)?(?:wk|kw|mw|ew|sem|se)(?:epi|not|pri|n[or])?"
_YEAR = r"year(?!ly)|jahr|annee|jaar|^(?:epi|iso|mmwr|nu)?(?:yr|mj|an|ani?o|anno|ar|artal)"
_YEAR += r"(?:epi\w*|iso|de\w+|di\w+)?$"
_NUMBERING = r"iso|mmwr|epi\w*|kalender|melde|report(?:ing)?|num(?:ber|mer|ero)?|n[or]?|d[ei]"
_UNIT_NAMES = {
    "biweek": "biweek(?!ly)",
    "fortnight": "fortnight(?!ly)|quinzaine|quin[cz]ena",
    "week": f"{_WEEK}|^(?:{_SHORT_WEEK})$",
    "day": "(?<!per)(?<!to)day|^(?:tage?|jours?|dias?|giorn[oi]|dag(?:en|ar)?)$",
    "month": "month(?!ly)|^(?:monat|mois|mes|mese|maand|manad)$",
    "year": _YEAR,
    "hour": "hour(?!ly)",
}
_DATE = re.compile(r"(?<!to)(?<!up)date|datum|fecha|^data$")
_TIME = re.compile(r"(t|time|days?|weeks?|tag|jour|d[ií]a)(\(.*\)|number|no\.?|since.*)?")
_START = re.compile(
    r"start|begin|commenc|anfang|debut|inicio|inizio|borjan|^data?ini|^firstday"
    r"|^(?:sdate|wc|weekof|semainedu|(?:date|datum|period|week)?(?:from|von|van|fran|desde)(?:date)?)$"
)
_END = re.compile(
    r"(?:week|wk|period|date|month|wochen)end|^end(?:ing|of\w+|date|datum|day|e)?$|einde|^slut|^lastday"
    r"|^(?:fecha|date|data)?(?:de)?fi(?:n|m|ne)(?:de)?(?:se\w+)?$"
    r"|^(?:edate|we|(?:date|datum|period|week)?(?:to|until|bis|tot|till|hasta))$"
)


def _letters(name: str) -> str:
    """Without case, accents, spaces and signs."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def names_date(name: str) -> bool:
    return _DATE.search(_letters(name)) is not None


def opens_with_date(name: str) -> bool:
    return _DATE.match(_letters(name)) is not None


def names_time(name: str) -> bool:
    return _TIME.fullmatch(re.sub(r"[\s_]+", "", name.casefold())) is not None


def unit_named(name: str) -> str | None:
    """The unit, of those in `DAYS_IN`, that the name speaks of."""
    letters = _letters(name)
    if letters.startswith(("dayof", "weekday")):
        return None if "week" in letters else "day"
    found = {unit: m.start() for unit, x in _UNIT_NAMES.items() if (m := re.search(x, letters))}
    if "week" in found:
        found.pop("year", None)  # As in year_week.
    return min(found, key=found.__getitem__, default=None)


def names_only_week(name: str) -> bool:
    """True of `MMWR week` and `veckonummer`, but not of `cases this week`."""
    form = f"(?:{_NUMBERING})*(?:{_WEEK})(?:{_NUMBERING})*|{_SHORT_WEEK}"
    return re.fullmatch(form, _letters(name)[:40]) is not None


def names_birth(name: str) -> bool:
    return re.search("birth|born|geb|naiss|nac|nasc|fodelse", _letters(name)) is not None


def calendar_named(name: str) -> Calendar | None:
    letters = _letters(name)
    if "mmwr" in letters:
        return Calendar.mmwr
    return Calendar.iso if re.search(r"^iso|iso$|iso(week|year|8601)", letters) else None


def names_epi_week(name: str) -> bool:
    """In the Americas an epidemiological week is an MMWR week; elsewhere it may be an ISO one."""
    return re.search(r"epi|^(se|ew|semnot|sempri)$", _letters(name)) is not None


def end_named(name: str) -> Dated | None:
    letters = _letters(name)
    if _START.search(letters):
        return Dated.start
    return Dated.end if _END.search(letters) else None
