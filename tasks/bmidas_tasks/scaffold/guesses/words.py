"""What a series' name or description says about it, in the main languages and the offices' codes."""

import re
import unicodedata
from enum import Enum


class Says(Enum):
    """Each value is a pattern over lower-case text without accents, with `_` read as a space."""

    YEAR_ON_YEAR = (
        r"\by[ /-]?o[ /-]?y\b|\by/y\b|year[ -](on|over)[ -]year|year (earlier|ago|before)|(12|twelve)[ -]month"
        r"|(same|corresponding) (period|month|quarter)|(previous|preceding|last) year\b(?!'?s? ?prices)"
        r"|annual (growth|change|rate of)|\bpch sm\b|\brch a\b|\bpc1\b|\bgy\b|vorjahr(?!espreis)"
        r"|glissement annuel|sur un an|interanual|tendenziale|homolog|同比|[上去]年(同| ?=)|前年(同|比| ?=)|전년"
        r"|\bcppy\b|meme (mois|trimestre|periode)|mismo (mes|trimestre|periodo)|ano anterior|poprzedniego roku"
        r"|(предыдущего|прошлого) года|cung ky"
    )
    PERIOD_BEFORE = r"(previous|preceding|last) (period|month|quarter)|vormonat|vorquartal|上[月季期]|前[月期]"
    BASE_100 = r"([=:为]|\b(base|basis|as|is)) ?100\b|\b100 ?=|\b100\W*$"
    BASE_YEAR = (
        r"(19|20)\d\d[^=,;()]{0,16}= ?100|\b100 ?(=|,|(in|en|em|im|nel|for)\b)[^\d,;()]{0,16}(19|20)\d\d"
        r"|\bbas(e|is)\D{0,8}(100 )?(19|20)\d\d"
    )
    # A whole name. Letters with figures, such as M2 or V2, are more often the codes of other series.
    EDITION = (
        r"^((first|second|third|1st|2nd|3rd|advance|flash|prelim(inary)?|provisional|initial|final|revised|old(er)?"
        r"|previous|(release|estimate|vintage|edition)( ?\d)?)( |$))+$"
    )
    GROWTH = (
        r"growth|\bchanges?\b|\bchg\b|inflation|\breturns?\b|\b[qm][ /-]?o[ /-]?[qm]\b|\b(q/q|m/m)\b|\b(pch|pca|g1)\b"
        r"|wachstum|veranderung|croissance|evolution|variation|variacion|variacao|variazione|crecimiento|crescimento"
        r"|crescita|groei|增长|增速|环比|前[期月]比|成長率|증감률"
    )
    PERCENT = (
        r"%|per ?cent|prozent|pour ?cent|porcent|\b(rate|ratio|share of|yield|spread|quote|taux|tasa|taxa|tasso)\b|率"
    )
    PRICE_OR_INDEX = r"price|index|indice|preis|prix|precio|prezz|preco|[$€£¥]|指数|价格"
    SURVEY = (
        r"survey|confidence|sentiment|expectation|climate|tendency|opinion|\b(pmi|esi|ifo|zew|ism|tankan)\b"
        r"|klima|erwartung|umfrage|vertrauen|confian[czc]|enquete|climat\b|encuesta|expectativa|fiducia|景气|景況"
    )
    MARKET = (
        r"\b(share|stock|equity) (price|index|market)|\b(shares|equities)\b|exchange rate|interest rate|policy rate"
        r"|\byields?\b|\bspread\b|\b(euribor|libor|sonia|ftse|dax|cac|nikkei|stoxx|nasdaq|s&p|sp500|vix|brent|wti)\b"
        r"|oil price|aktien|wechselkurs|\bzins|bourse|bolsa|taux d.interet|tipo de cambio|株価|股价"
    )

    def of(self, label: str) -> bool:
        letters = (letter for letter in unicodedata.normalize("NFKD", label) if not unicodedata.combining(letter))
        plain = unicodedata.normalize("NFC", "".join(letters)).casefold().replace("_", " ")
        return re.search(self.value, plain) is not None
