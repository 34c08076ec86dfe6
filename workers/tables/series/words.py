"""What a label says about its series, in the words of Europe's languages and in OBIS codes.

Words only name a series. What its values are, and when, is found from the values themselves or asked.
"""

import re
import unicodedata
from functools import cached_property, lru_cache

from workers.tables.currencies import currencies_in

LOAD = "load"
OFFTAKE = "offtake"
FEED_IN = "feed_in"
SOLAR = "solar"
PRICE = "price"
OTHER = "other"  # known not to be active power: gas, money, volts
EITHER_WAY = "either_way"  # to the site for some operators, and from it for others


def noun(role: str) -> str:
    return {FEED_IN: "feed-in", SOLAR: "solar output"}.get(role, role)


class _Words:
    """Any of some words. `_` is a space, and `*` at an end lets the word be part of a longer one."""

    def __init__(self, *lines: str) -> None:
        self._words = [word.replace("_", " ") for line in lines for word in line.split()]

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """Made on first use, as most cases have no series and should not wait for it."""
        bounded = [r"\b" * (word[0] != "*") + word.strip("*") + r"\b" * (word[-1] != "*") for word in self._words]
        return re.compile("|".join(bounded))

    def search(self, text: str) -> bool:
        return bool(self._pattern.search(text))

    def removed_from(self, text: str) -> str:
        return self._pattern.sub("", text)


_OTHER = _Words(
    "gas gaz gasverb* gasmeter water wasser* eau agua m3 gj warmte* warme fernw* fjernv* therms?",
    "k?varh? k?vah? *reactiv* *reaktiv* reattiv* blind* *inducti* *indukti* capacitiv* kapazitiv* loisteho bierna",
    "volt* spannung* spanning tension* amps? amperes? current(?!_(?:consum|usage|power|load|demand)) frequen*",
    "hz cos factor temp* lampotila co2 soc percent*",
    "max* min minim* highest lowest hoechst* hochst* self eigenverb* eigendeck* direktverb* autoconsum*",
    "batter* akku* charge charged discharged limit* theoretic* irradia* exr exchange_rate wechselkurs",
)
_MONEY = _Words("cost* *kosten kostnad* cout* coste custo betrag bedrag montant importe belop* belob* revenue fee")
_PRICE = _Words("*price* *preis* *prijs* prijzen *pris *prisen priser prix precio preco prezzo *hinta cena pun epex")
_FEED_IN = _Words(
    "export exports exported exporta* exporte *einspeis* *eingespeist* feed_in feedin fed inject* injec* inyec* injet*",
    "immess* immission* *teruglever* *teruggelever* terug return* *rucklief* *ruecklief* *uberschuss* *ueberschuss*",
    "surplus vertid* exceden* sold to_grid inmat* innmat* solgt sald oddan* oddaj* myynti verkkoon pretok* betap*",
    "gelvr active_energy_negative negative_active vorku",
)
_OFFTAKE = _Words(
    "import imports imported importa* *bezug* *bezogen* offtake afname from_grid purchased bought withdraw* soutir*",
    "prelev* preliev* uttak uttag* pobran* pobor odber* osto verkosta prevzem* vetelez* levering",
    "active_energy_positive positive_active vorgust",
)
_SOLAR = _Words(
    "pv solar* solaire photovolt* fotovolt* sol solcell* zon zonne* aurinko* *erzeug* generat* generac* geracao",
    "produc* produk* produz* prodott* opwek* opgewekt yield tuotanto vyroba termel*",
    "ertrag* *(?<!v)ertrag inverter wechselrichter",
)
_LOAD = _Words(
    "load consum* consomm* usage used use demand",
    "*verbrauch* verbr last lastg* lastprof* *verbruik* *forbruk* *forbrug*",
    "kulutus zuzycie spotreba poraba potros* fogyaszt* tarbi* paterin* suvartoj* κατανάλωση καταναλωση",
)
_EITHER_WAY = _Words("lieferung geliefert* abgabe delivered delivery received geleverd dodavka levert leveret")
_OBIS = re.compile(r"(?<![\d.])(\d\d?)\.(\d\d?)\.(\d)(?![\d.]*\d)")
_READING = _Words(
    "*zahlerstand* *zaehlerstand* *meterstand* stand index cumul* kumul* acumul* counter odometer lifetime",
    "meter_reading *stallning* *malerstand* lukema",
)
_TARIFF = _Words(
    r"tari[ef]* *tarif t[1-4] f[1-3] p[1-6] l[1-3] ht nt hp hc phase fase",
    "day night dag nacht tag jour nuit peak off offpeak shoulder low high normal* laag hoog dal piek pleines creuses",
)
_TOTAL = _Words("total* totaal gesamt* summe sum yhteensa deutschland")
_POWER = _Words("power *leistung* vermogen *effekt* puissance poten[czt]ia teho moc vykon snaga demand load")
_NAME = _Words(
    "id geoid ean code nr no number *nummer* numero *punkt* point mpan mprn nmi cups cpe pod prm gsrn contador serial",
    "status* stato estado etat quality qualit* kvalit* laatu flag type typ art register channel tarif* version",
    "interval duration dauer duree resolution weekday week month year",
)
_START = _Words("start* *start begin* *beginn anfang* *anfang debut inicio inizio desde alku* algus pocz* mtu isp")
_END = _Words("end ends ending ended *ende end[dtzu]* eind* fin fim fine hasta until slut* loppu* lopp koniec stop")
_FROM = ("from", "von", "ab", "van", "fra", "fran", "od", "dal", "dalle")
_TO = ("to", "bis", "tot", "til", "till")
_UP = _Words("up upward* upreg* pos positiv* opreg* opp* hausse salire subir ylos deficit")
_DOWN = _Words("down downward* downreg* neg negativ* afreg* ned nedreg* baisse scendere bajar alas")
_UNITS = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "watts": "W", "watt": "W", "kw": "kW", "mw": "MW"}
_PLAIN = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ß": "ss"})


@lru_cache(4096)
def folded(label: str) -> str:
    """A label as lower-case words without accents: `ZählerstandKWh` is `zahlerstand kwh`."""
    apart = re.sub(r"([kKM]W[hH]?)(?![a-z])", r" \1 ", label[:300])
    apart = re.sub(r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", apart)
    letters = unicodedata.normalize("NFKD", apart.casefold().translate(_PLAIN))
    return " ".join(re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter))))


@lru_cache(4096)
def role_in(label: str) -> str:
    """What a series is of, or "" if its label does not say."""
    text, registers = folded(label), _OBIS.findall(label)
    per_energy = re.search(r"(?i)/ ?[km]wh", label) or (currencies_in(label) and re.search(r"\b[km]wh\b", text))
    per_energy = None if _MONEY.search(text) and "/" not in label else per_energy
    if _PRICE.search(text) or per_energy or (currencies_in(label) and re.search(r"\b(spot|rate|ahead)\b", text)):
        return PRICE
    text = re.sub(r"\d+ ?min\b", "", text)
    if _OTHER.search(text) or _MONEY.search(text) or currencies_in(label) or "%" in label:
        return OTHER
    if registers and (registers[0][0] not in ("1", "2") or registers[0][1] == "6"):  # reactive, or a maximum
        return OTHER
    quantity = registers[0][0] if registers else ""
    feeds = _FEED_IN.search(text) or quantity == "2" or re.search(r"(?<![\w-])(-A|A-|P-)(?![\w-])", label)
    draws = _OFFTAKE.search(text) or quantity == "1" or re.search(r"(?<!\w)(\+A|A\+|P\+)(?!\w)", label)
    if feeds or draws:
        return EITHER_WAY if feeds and draws else FEED_IN if feeds else OFFTAKE
    if _SOLAR.search(text):
        return EITHER_WAY if _LOAD.search(text) else SOLAR
    return LOAD if _LOAD.search(text) else EITHER_WAY if _EITHER_WAY.search(text) else ""


def role_around(texts: list[str]) -> str:
    """The one role that a title or a file's name gives. There, an export is mostly the file itself."""
    kept = [text if folded(text) == "export" else re.sub(r"(?i)(ex|im)port\w*", "", text) for text in texts]
    roles = {role_in(text) for text in kept} - {"", OTHER}
    roles -= {LOAD} if OFFTAKE in roles else set()
    if any(role_in(text) == PRICE and currencies_in(text) for text in kept[:1]):
        return PRICE
    return roles.pop() if len(roles) == 1 else EITHER_WAY * bool(roles - {PRICE})


def units_in(label: str) -> set[str]:
    """Of power or energy."""
    text = folded(re.sub(r"(?i)([km]?w)h ?/ ?h\b", r"\1", label))
    words = re.sub(r"\b([km]) ?w ?(h?)\b", r"\1w\2 ", text.replace("kilowatt hours", "kwh")).split()
    return {_UNITS[word] for at, word in enumerate(words) if word in _UNITS and (word != "w" or at == len(words) - 1)}


def is_amount(label: str) -> bool:
    """Whether the unit follows a number, as in a total or a connection's size, and may not be that of the values."""
    return bool(re.search(r"(?i)\d ?[km]?wh?\b", label)) and not re.search(r"(?i)\b[tlfp]?\d ?[km]?wh?\b$", label)


def is_money(label: str) -> bool:
    """An amount that was paid, and no price."""
    return _MONEY.search(folded(label))


def is_other_unit(text: str) -> bool:
    return bool(re.fullmatch(r"m3|k?varh?|k?vah?|gj", folded(text)))


def is_gas(label: str) -> bool:
    return bool(re.search(r"\b(aard|erd)?ga[sz]\b", folded(label))) and not re.search(r"(?i)ele[ck]|strom", label)


def is_plant(label: str) -> bool:
    """Whether it names the panels. A grid meter may call its feed-in production too."""
    return bool(re.search(r"\b(pv|sol|zon|inverter|yield|wechselr|[fp]h?otovolt)|ertrag", folded(label)))


def without_phase(label: str) -> str:
    return re.sub(r"\b[abc123]\b", "", folded(label))


def is_reading(label: str) -> bool:
    return _READING.search(folded(label))


def is_tariff(label: str) -> bool:
    """Or a phase: a part of the whole."""
    return _TARIFF.search(folded(label)) or any(rate != "0" for _, _, rate in _OBIS.findall(label))


def without_tariff(label: str) -> str:
    return " ".join(re.sub(r"\d+", "", _TARIFF.removed_from(folded(label))).split())


def is_total(label: str) -> bool:
    return _TOTAL.search(folded(label)) or any(rate == "0" for _, _, rate in _OBIS.findall(label))


def is_power(label: str) -> bool:
    return _POWER.search(folded(label))


def is_name(heading: str) -> bool:
    """Whether digits under this heading are a name or a code, and no quantity."""
    return _NAME.search(folded(heading)) and not role_in(heading) and not units_in(heading)


def edge_in(heading: str) -> str:
    """`start` or `end`, if the heading of a time says which."""
    text = folded(heading)
    words = [word for word in text.split() if word not in ("utc", "gmt", "cet", "cest", "local")] or [""]
    starts = _START.search(text) or words[0] in _FROM or words[-1] in _FROM
    ends = _END.search(text) or words[0] in _TO or words[-1] in _TO
    return "" if starts == ends else "start" if starts else "end"


def direction_in(label: str) -> str:
    """`up` or `down`, if a label of balancing energy says which."""
    text = folded(label)
    up = bool(_UP.search(text) or re.search(r"\(\+\)|RR ?\+|\bA01$", label))
    down = bool(_DOWN.search(text) or re.search(r"\(-\)|RR-(?!\w)|\b(Surplus|A02)$", label))
    return "" if up == down else "up" if up else "down"


def lasting(label: str) -> str:
    """A label without the dates and totals that change from one export to the next."""
    return re.sub(r"\d{1,4}([-./])\d\d?\1\d{2,4}( \d\d:\d\d)?|\d[\d.,]*[.,]\d+(?= ?[kKM]?W)", "", label)
