"""Units that a heading, title or note states, and the measure that each is said of."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from mortcore.errors import DataError
from mortcore.readers.formats.grids import Row
from mortcore.readers.formats.text import label
from mortcore.readers.words.plain_text import Phrases, any_of, clauses, excerpt, plain

_IN = r"(?:(?<=\( )|(?<=\bin )|(?<=\ben )|(?<=\bi )|(?<=\bx )|(?<=\bunit )|(?<=\beinheit ))"
_CODES = "(?:eur|euro|gbp|usd|chf|kr|sek|nok|dkk)"
_THOUSAND = (
    r"thousands?|thous|thou|ths|thsd|tsd|tausend\w*|milliers?|mille|duizend\w*|dzd|millares"
    r"|(?<=en )miles|(?<=\( )miles|miles(?= de)|migliaia|mila"
    r"|tusen\w*|tusind\w*|tuhat\w*|tuhansia|thusund\w*|tys|tysi[ae]c\w*|tisic\w*|ezer|milhares"
)
_MILLION = r"millions?|million(?:en|er)|mio|mln|mill|millones|milion[ei]|miljoen\w*|miljon\w*"
_PER = r"(?:per|pour|pro|je|por|pr|par|op|cada)(?: cada| de)?"
_COUNTED = r"(?:s|cur|persons?|person(?:en|er|nes|as|e)|inhabitants|einwohner)\b"
_EACH = r"(?:per|a|each|every|par|pro|je|im|al|por|pr|om|i|p)"


def _scale(names: str, letter: str, zeros: str) -> str:
    return (
        rf"{names}|cur {letter}|{letter} cur|{letter}{_CODES}|{_CODES}{letter}|{zeros}(?: s)?"
        rf"|(?:{_IN}|^)(?:cur )?1{zeros}(?: s|(?= \)|$| {_COUNTED}))"
    )


#: How often in a year, or 0 where that is unclear: the noun, and the adjective.
_PERIODS = {
    0: (
        "two months|2 months|payment|instal+ment|period|zahlung|versement|termijn",
        r"bi ?monthly|semi ?monthly|bimestr\w+|cuatrimestr\w+",
    ),
    13: ("(?:four|4) weeks|lunar month", "(?:four|4) weekly|lunar monthly"),
    26: ("fortnight|(?:two|2) weeks", r"fortnightly|(?:bi|two|2) ?weekly"),
    2: (
        "half year|halbjahr|halfjaar|halvar|semestre|(?:six|6) months",
        r"(?:semi|half|bi) ?(?:annual|year)\w*|(?:six|6) monthly|halbjahr\w+|halfjaar\w+|halvar\w+"
        r"|semestr\w+|twice (?:a year|yearly)",
    ),
    4: (
        "quarter|qtr|quartal|vierteljahr|kwartaal|kvartal|trimestre|(?:three|3) months",
        r"quarterly\w*|qtrly|(?:three|3) monthly|vierteljahr\w+|quartals\w*|kwartaal\w+|kvartals\w*"
        r"|trimestr\w+|driemaand\w+",
    ),
    12: (
        "(?:calendar )?month|mth|mon?|mnth|monat|mois|maand|mnd|mes|mese|manad|maned|md|kk",
        r"\w*monthly\w*|mthly|mnthly|monatl\w*|mtl|monats\w+|mensu[ae]l\w*|mensil\w+|maand(?!en|ag)\w+"
        r"|manads\w+|manatlig\w*|manedl\w+|maneds\w+|manadar\w+|kuukausi\w+",
    ),
    52: (
        "week|wk|woche|semaine|semana|settimana|vecka|uke|uge",
        r"weekly\w*|wkly|wochentl\w*|wochen\w+|hebdo\w*|wekelijk\w+|week(?:bedrag|pensioen)|semanal\w*"
        r"|settimanal\w+|vecko\w+|ukentlig\w*|ugentlig\w*",
    ),
    365: ("day|diem|tag|jour|dag|dia|giorno", r"daily|taglich\w*|journalier\w*|dagelijk\w+"),
    1: (
        "year|yr|annum|jahr|an|annee|jaar|ano|anno|ar",
        r"annual\w*|yearly|jahrl\w*|jahres(?:rente|betr)\w*|annuel\w*|jaarlijk\w+|anual\w*"
        r"|jaar(?:bedrag|pensioen|uitkering)\w*|annu[aoei]|arlig\w*|ars(?:pens[ij]on|bel)\w*",
    ),
}
_SHORT = {
    12: "|p ?c? ?m|p per m|(?<=cur )per man",
    52: "|p ?w|p per w",
    4: "|p ?q|p per q",
    1: "|p ?a|p ?j|p per [aj]",
}
_AMOUNT = (
    r"\w*(?:pensi[oj]\w*|pensjon\w*|rent[ae]n?|rentes|betrag\w*|bedrag\w*|belopp?"
    r"|belob|uitkering\w*)"
    r"|amounts?|annuit\w+|benefits?|payments?|montants?|import[eio]s?|rendit[ae]|prestaci\w+"
)
#: Where two overlap, the earlier wins. An "adjective" may describe a report and not its amounts.
_UNITS: list[tuple[str, float, str]] = [
    ("per", 1e6, rf"{_PER} (?:1000000|{_MILLION})"),
    ("per", 1e5, rf"{_PER} (?:100000|100 k|(?:100|hundred) thousand)"),
    ("per", 1e4, rf"{_PER} (?:10000|10 k|(?:10|ten) thousand)"),
    ("per", 1e3, rf"{_PER} (?:1000|mil|{_THOUSAND})|promille"),
    ("per", 1e2, rf"{_PER} 100"),
    ("scale", 1e9, r"billions?|bn|mrd|milliard\w*"),
    ("scale", 1e7, r"crores?"),
    ("scale", 1e5, rf"hundreds? (?:of )?thousands?|{_IN}100000(?: s)?|lakhs?"),
    ("scale", 1e4, rf"tens? (?:of )?thousands?|{_IN}10000(?: s)?"),
    ("scale", 1e6, _scale(_MILLION, "m[mn]?", "000000") + rf"|{_IN}mn|10 \^ 6"),
    ("scale", 1e3, _scale(_THOUSAND, "k", "000") + rf"|t cur|t{_CODES}|{_IN}k|10 \^ 3"),
    ("scale", 1e2, rf"hundreds|centaines|{_IN}(?:100 s|00 s)|(?<=\bx )100"),
    ("scale", 1e-2, rf"pence|pennies|(?:euro)?cents|centimes|rappen|centimos|centesimi|{_IN}cent"),
    ("scale", 1, r"(?<=\bin )units|(?<=\( )(?:units|numbers?|anzahl|nombre)(?= \))"),
    *(
        (kind, times, pattern)
        for times, (noun, adjective) in _PERIODS.items()
        for kind, pattern in (
            ("period", rf"{_EACH} (?:{noun}){_SHORT.get(times, '')}"),
            ("adjective", adjective),
        )
    ),
]
_OF_TIME = ("period", "adjective")
_UNIT = Phrases("|".join(rf"(?P<u{j}>\b(?:{own[2]})\b)" for j, own in enumerate(_UNITS)))
#: A heading has no other use for these, as a sentence has.
_IN_HEADINGS = [
    (Phrases(pattern), usual)
    for pattern, usual in (
        (r"\bk\b(?! cur)", "thousand"),
        (r"(?<!per )(?<!pour )(?<!je )(?<!pro )(?<!por )(?<!pr )\b1000\b( s\b)?", "thousand"),
        (r"\bmn\b", "million"),
    )
]
#: Quantities and times of day, which look like units.
_NO_UNIT = Phrases(
    r"\b(?:nearest|over|above|below|under|than|least|up to|uber|unter|ab|plus de|moins de) "
    r"(?:cur )?(?:\d+|thousand|hundred|million)\b(?: k\b| cur\b)?"
    r"|\bround\w+ (?:to|auf) (?:the )?(?:nearest )?\w+|\barrondi\w* au \w+"
    r"|(?<!per )(?<!table )(?<!\^ )\b(?!(?:19|20)\d\d )[1-9]\d* (?:thousand|million"
    r"|billion|mio|k|m|pm)\b"
)
_MEASURES = {
    "rate": any_of(r"rates?|mx|taux|\w*ziffern?|\w*raten?|tasas?|tass[oi]"),
    "deaths": any_of(
        r"deaths?(?! rate)|deces|sterbef\w+|todesf\w+|gestorben\w*|defunci\w+|muertes|decessi|morti"
        r"|sterfte|sterfgevallen|overleden\w*|dod[ae]|dodsf\w+"
    ),
    "exposure": any_of(
        r"expo(?!rt)\w*|esposizion\w|person years|pop|populations?|\w*bevolk\w+|einwohner\w*"
        r"|poblacion|popolazione|\w*folk(?:mangd|etal|emengde)\w*|befolkning\w*|inhabitants"
    ),
    "amount": any_of(_AMOUNT),
    "other": any_of(r"salar\w+|premiums?|reserves?|assets|liabilit\w+|births|gehalt"),
}
#: A rise of 3% a year, or a monthly report, says nothing of the amounts' period.
_RISE = any_of(r"increas\w+|escalat\w+|ris(?:e|es|ing)|index\w+|interest|\d+ (?=%)")
_REPORT = Phrases(r" (?:report|extract|valuation|review|update|meeting|bericht)")
#: Beside these, a word such as thousand is a unit and not part of a name.
_BEFORE_SCALE = Phrases(r"(?:\b(?:in|en|em|i|v|w|x|of|units?|einheit|cur)|\() $")
_AFTER_SCALE = Phrases(rf"$| \)| (?:of|de|di|d)\b| {_COUNTED}")
_FIGURES = any_of(rf"{_AMOUNT}|figures|values|cur")
_PAID = any_of(
    r"paid|payable|pay\w*s|instal+ments?|\w*zahl(?:t|bar|weise|ung)|verse\w*|\w*betaald"
    r"|paga\w+|\w*betal(?:as|es)|frequency"
)
_OF_AMOUNTS = Phrases(
    rf"@ (?:gross |net |cur )?(?:{_AMOUNT}|figures|values|cur)\b(?! (?:report|extract|run|file))"
    rf"|\b(?:{_AMOUNT}|figures|values|cur)(?: are| is| sind| shown| en| in| cur| \()* @"
)
_UNIT_WORDS = any_of(
    r"cur|years?|yrs|months?|number|count|persons?|lives|jahre|anzahl|ans|nombre|jaar|percent|bps?"
)
_IN_A_LABEL = Phrases(rf"{_UNIT_WORDS.pattern}|{_PAID.pattern}|(?:[()]|in|per|every|of)$")
#: Where a unit would stand: in brackets or after these words in a heading, and in a title.
_QUALIFIER = Phrases(r"(?:\(|\bin|\bper) ([^()]+?)(?: \)|$)")
#: As p/m is read, whose last letter alone would look like an unknown unit.
_SLASHED_PERIOD = Phrases(r"\bp per [ajmqw]\b")
_ANNOUNCED = Phrases(
    r"^(?:units?(?: of measure)?|einheit|unite|eenheid|enhe[dt]|unidad|yksikko) (.+)"
    r"|\b(?:amounts?|figures|values|numbers|angaben|betrage|werte|montants|chiffres|bedragen"
    r"|aantallen|belopp?|tal) (?:are |is |sind |shown |given |expressed )*(?:in|en|i|per) "
    r"(?!th[eo]se )(.+)"
)
_NO_FACTOR = any_of(
    r"gross|net|brut\w*|netto?|total|current|actual|observed|nominal|payment|central|initial"
    r"|person\w*|(?:fe)?males?|(?:wo)?men|deaths|pensions?|amounts?|whole|sterling|ar|annees"
    r"|the|and|(?:as )?at \d.*|(?:19|20)\d\d"
)


class Statement(NamedTuple):
    kind: str
    value: float
    #: Empty where it names none.
    measures: frozenset[str]


@dataclass(frozen=True)
class Unit:
    #: What a figure is multiplied by, as 1000 for thousands.
    scale: float = 1
    #: Of a rate, how many lives it is given for.
    per: float = 1
    #: How many periods make a year, if it is said what period an amount is for.
    period: int | None = None
    #: Payments a year, if that is said apart.
    paid: int | None = None
    #: The words that say so, quoted.
    said: str = ""


def _found(text: str) -> Iterator[tuple[re.Match[str], str, float]]:
    for match in _UNIT.finditer(text):
        kind, value, _ = _UNITS[int(str(match.lastgroup)[1:])]
        yield match, kind, value


def _as_heading(text: str) -> str:
    text = plain(text)
    for pattern, usual in _IN_HEADINGS:
        text = pattern.sub(usual, text)
    return text


@lru_cache(4096)
def without_units(heading: str, periods: bool = False) -> str:
    if not re.search(r"[^\W\d]", heading):
        return heading
    text = _as_heading(heading)
    for match, kind, _ in reversed([*_found(text)]):
        if periods or kind in ("scale", "per"):
            # Monatsrente is a period and an amount in one word.
            rest = " amount " if _MEASURES["amount"].search(match[0]) else " "
            text = text[: match.start()] + rest + text[match.end() :]
    return re.sub(r"\b(cur|en|x(?= +\)| *$))\b", " ", text) if text != plain(heading) else text


def periods_in(text: str) -> set[int]:
    """How often in a year it says. A word such as Month counts if it stands alone."""
    text = plain(text)
    lone = {n for n, (noun, _) in _PERIODS.items() if len(text) > 3 and re.fullmatch(noun, text)}
    return lone or {int(n) for _, kind, n in _found(text) if kind in _OF_TIME}


def is_only_units(text: str) -> bool:
    """As a label in a column of units or frequencies is, and a name such as A. Day is not."""
    words = plain(text).split()
    if len(text) <= 2 or (len(words) > 2 and not any(map(_IN_A_LABEL.match, words))):
        return False
    return all(map(_IN_A_LABEL.match, _UNIT.sub("", " ".join(words)).split()))


def scales_in(text: str) -> set[float]:
    """Those of a label in a column of units."""
    return {value for _, kind, value in _found(_as_heading(text)) if kind == "scale"}


def not_understood(
    headings: Iterable[str],
    lines: Iterable[str],
    is_known: Callable[[str], object] = lambda _: False,
) -> list[str]:
    """Cautions for words that stand where a unit would. No list holds every language's units."""
    found = [
        (own, text)
        for own in headings
        for text in _QUALIFIER.findall(_SLASHED_PERIOD.sub("", _as_heading(own)).strip())
    ]
    for line in lines:
        found += [(line, "".join(t)) for own in clauses(line) for t in _ANNOUNCED.findall(own)]
    unknown = [
        source
        for source, text in found
        if not (is_known(text) or _UNIT.search(f"( {text} )") or periods_in(f"per {text}"))
        and not all(map(_IN_A_LABEL.match, _NO_FACTOR.sub("", text).replace("%", "").split()))
    ]
    return [
        f"part of {excerpt(source)!r} is not understood: if it is a unit or a basis, convert the "
        "figures, which are taken as they stand"
        for source in dict.fromkeys(unknown)
    ]


def in_file_name(stem: str) -> str:
    """The name, if it plainly states a unit: monthly_extract does not, and book_1000 is a count."""
    found = _statements(stem)
    is_plain = all(own.kind in ("scale", "period") and own.value for own in found)
    return stem if is_plain and not re.search(r"\d", stem) else ""


def is_units_row(row: Row) -> bool:
    """Whether it only continues the header, as with (years) and (thousands)."""
    texts = [label(field) for field in row.fields if field not in ("", "-")]
    # An age may be written in words, as "under 1 year" is.
    if any(re.search(r"\b(?!0{3}|10{3})\d", plain(text)) or text.isdigit() for text in texts):
        return False
    units = (
        t[0] in "([%" or _UNIT_WORDS.search(plain(t)) or _UNIT.search(_as_heading(t)) for t in texts
    )
    return 2 * sum(map(bool, units)) >= len(texts)


@lru_cache(4096)
def _statements(line: str) -> list[Statement]:
    """A unit is said of the measures in its own clause, or else in the last that names any."""
    found, earlier = [], frozenset[str]()
    for clause in clauses(line):
        clause, start = _NO_UNIT.sub(" ", clause), 0
        for match, kind, value in _found(clause):
            before, after = clause[start : match.start()], clause[match.end() :]
            # In "thousands of deaths" the measure follows. In "per 1,000 population" it does not.
            follows = kind != "per" and re.match(r" (of|de|di|d)\b", after)
            named = _measures(after) if follows else _measures(before)
            earlier = named or earlier or _measures(after if kind != "per" else "")
            if kind == "scale" and not (_BEFORE_SCALE.search(before) or _AFTER_SCALE.match(after)):
                value *= "cur" in match[0]
            if own := _period_kind(clause, match, kind) if kind in _OF_TIME else kind:
                found.append(Statement(own, value, earlier))
            start = match.end()
        earlier = _measures(clause[start:]) or earlier
    return found


def _period_kind(clause: str, match: re.Match[str], kind: str) -> str | None:
    """Whether it is the amounts' period, how often they are paid, unclear, or neither."""
    before, after = clause[: match.start()], clause[match.end() :]
    if _RISE.search(before) or _REPORT.match(after):
        return None
    if _MEASURES["amount"].search(match[0]):
        return "period"
    if kind == "adjective" and _OF_AMOUNTS.search(f"{before}@{after}"):
        return "period"
    if _PAID.search(" ".join(before.split()[-2:])):
        return "paid"
    is_plain = _FIGURES.search(clause) or not (before + after).strip("() ")
    return kind if is_plain else "adjective"


def _measures(text: str) -> frozenset[str]:
    return frozenset(measure for measure, pattern in _MEASURES.items() if pattern.search(text))


def _applies(statement: Statement, measure: str) -> bool:
    """A unit that is said of nothing in particular holds for all that can have it."""
    rivals = {"amount", "other"} if measure == "amount" else _MEASURES.keys() - {"amount"}
    if named := statement.measures & rivals:
        return measure in named
    return measure in ("rate", "deaths") if statement.kind == "per" else measure != "rate"


def _of_heading(heading: str) -> Iterator[tuple[str, float]]:
    text = _as_heading(heading)
    found = [*_found(text)]
    for match, kind, value in found:
        is_paid = kind == "adjective" and re.search(r"(paid|payable) $", text[: match.start()])
        yield "paid" if is_paid else kind.replace("adjective", "period"), value
    if not any(kind in _OF_TIME for _, kind, _ in found):
        lone = (n for n, (noun, _) in _PERIODS.items() if re.search(rf"\b({noun})\b(?! end)", text))
        yield from (("period", n) for n in lone if n in (2, 4, 12, 52))
    if "%" in text:
        yield "per", 100
    if "( cur )" in text and not any(kind == "scale" for _, kind, _ in found):
        yield "scale", 1


def unit_of(measure: str, heading: str, lines: Iterable[str], name: str) -> Unit:
    """From the column's own heading and the `lines` around its table, in the file called `name`."""
    said: dict[str, dict[float, str]] = {kind: {} for kind in (*(u[0] for u in _UNITS), "paid")}
    for kind, value in _of_heading(heading):
        said[kind].setdefault(value, heading)
    for line in lines:
        for own in (own for own in _statements(line) if _applies(own, measure)):
            said[own.kind].setdefault(own.value, excerpt(line))
    vague = {n: text for n, text in (said.pop("adjective") | said["paid"]).items() if n != 1}
    if measure != "amount":
        said["period"], said["paid"], vague = {}, {}, {}
    for values in said.values():
        if len(values) > 1 or 0 in values:
            raise DataError(
                f"{name}: the unit of the {measure} is unclear from {_quoted(values.values())}: "
                "state one unit, as '(thousands)' or '(per month)', and remove what is none"
            )
    if vague and not said["period"]:
        raise DataError(
            f"{name}: from {_quoted(vague.values())}, an amount could be one payment or a year's: "
            "head its column as, say, 'Annual pension' or 'Monthly pension'"
        )
    scale, per, period, paid = (
        next(iter(said[kind]), None) for kind in ("scale", "per", "period", "paid")
    )
    return Unit(
        scale or 1,
        per or 1,
        int(period) if period else None,
        int(paid) if paid else None,
        _quoted(text for values in said.values() for n, text in values.items() if n != 1),
    )


def _quoted(texts: Iterable[str]) -> str:
    return " and ".join(map(repr, dict.fromkeys(texts)))
