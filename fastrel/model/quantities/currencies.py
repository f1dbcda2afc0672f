"""Currencies by their codes, signs and names. fastrel converts none, so it needs only to tell them apart."""

import unicodedata

CODES = frozenset(
    "AED ARS AUD BDT BGN BHD BRL BYN CAD CHF CLP CNY COP CZK DKK DZD EGP EUR GBP HKD HUF IDR ILS INR IQD IRR ISK JPY "  # noqa: SIM905
    "KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB TND TRY TWD UAH "
    "USD UZS VND ZAR".split()
)
_SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "ARS", "CLP", "COP", "BRL"),
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}
_SPELLINGS = {
    "$": "dollar dollars dólares долл долларов долларах",
    "USD": "us$ $us u$s usdollar usdollars",
    "EUR": "€ euro euros евро",
    "GBP": "£ pound pounds sterling poundsterling poundssterling",
    "JPY": "円 yen jp¥ japaneseyen",
    "CNY": "元 rmb yuan renminbi cn¥ chineseyuan chineserenminbi",
    "RUB": "₽ руб р рубли рублей рублях roubles rubles russianrouble russianroubles russianruble russianrubles",
    "INR": "₹ rs rupees",
    "UAH": "₴ грн",
    "PLN": "zł zloty zlotys polishzloty polishzlotys",
    "CZK": "kč",
    "BRL": "r$ brazilianreal brazilianreais",
    "CHF": "fr sfr",
    "CAD": "c$ ca$ can$",
    "AUD": "a$ au$",
    "NZD": "nz$",
    "HKD": "hk$",
    "KRW": "₩ koreanwon",
    "TRY": "₺ tl turkishlira",
    "RON": "lei",
    "IDR": "rp",
    "MYR": "rm",
    "BGN": "лв",
    "ILS": "₪",
    "ZAR": "rand southafricanrand",
}
"""A name of several words is looked up run together."""
_OF_COUNTRIES = {
    "dollar dollars": "us:USD american:USD canadian:CAD australian:AUD newzealand:NZD singapore:SGD hongkong:HKD",
    "pound pounds": "british:GBP uk:GBP egyptian:EGP",
    "franc francs franken": "swiss:CHF schweizer:CHF :CHF",
    "krona kronor krone kroner crowns": "swedish:SEK norwegian:NOK danish:DKK czech:CZK :kr",
    "peso pesos": "mexican:MXN chilean:CLP colombian:COP argentine:ARS philippine:PHP",
    "rupee rupees": "indian:INR pakistani:PKR",
}
"""Nouns that several countries use, with the currency that each adjective, or none, makes of them."""
_NAMES = {currency.lower(): currency for currency in (*CODES, *_SHARED_SIGNS)}
_NAMES |= {word: currency for currency, words in _SPELLINGS.items() for word in words.split()}
_NAMES |= {
    country + noun: currency
    for nouns, countries in _OF_COUNTRIES.items()
    for noun in nouns.split()
    for country, currency in (pair.split(":") for pair in countries.split())
}


def currency_named(word: str) -> str:
    """The code for a word in lower case, or a sign such as "$" that several share. Empty if it is no currency."""
    is_sign = len(word) == 1 and unicodedata.category(word) == "Sc" and word != "¢"  # a cent is a part of one
    return _NAMES.get(word) or (word if is_sign else "")


def narrower(first: str, second: str) -> str | None:
    """The currency of one amount that is said to be in both, as "$" and "CAD" make "CAD". None if it cannot be."""
    if first in ("", second) or second in _SHARED_SIGNS.get(first, ()):
        return second
    return first if not second or first in _SHARED_SIGNS.get(second, ()) else None


def common_currency(first: str, second: str) -> str | None:
    """The currency of two separate amounts, or None if they cannot be added. Beside "CAD", a bare "$" is another."""
    return None if "$" in (first, second) and {first, second} - {"", "$", "USD"} else narrower(first, second)
