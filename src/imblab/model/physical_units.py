"""Whether a text is a unit of measurement, such as mg/dL, which says nothing about how a term is scaled."""

import re
import unicodedata
from collections.abc import Collection

_PREFIXES = "f p n u μ mc m c d k nano micro milli centi deci kilo"
_PREFIXED = (
    "g l m s mol eq osm osmol u iu ie kat v pa hz j cal gy sv bq w n gram litre liter metre meter mole "
    "second unit"
)
_OTHERS = (
    "% ‰ ° °c °f c f percent percentage pp point pt score grade class stage level step "
    "category index ratio count number "
    "sec min minute h hr hour d day wk week mo month y yr year pack packyear old age "
    "mmhg hg cmh2o h2o torr bar mbar dyn dyne wood lb pound oz in inch ft feet stone cc "
    "degree celsius fahrenheit "
    "bpm beat breath cell copy copies cfu hpf met db hu hounsfield diopter dioptre ppm ppb "
    "dobson feu ddu predicted "
    "cigarette drink glass glasses serving dose drug medication visit admission episode "
    "event node lesion vessel "
    "birth child children pregnancy pregnancies comorbidity comorbidities creatinine bsa"
)
_WORDS = {
    *(prefix + unit for prefix in ("", *_PREFIXES.split()) for unit in _PREFIXED.split()),
    *_OTHERS.split(),
}
_POWER_OF_TEN = r"^(?:[x×*] ?)?10(?:\^|\*\*?|e)?(?:[369]|12)(?: ?(?:cells)? ?(?=/)| (?=[^\W\d]))"
"""The scale of a blood count, as in 10^9/L."""
_REFERENCE_AMOUNT = r"(?:/| per ) ?(?:1[.,]73 ?(?=m)|24 ?(?=h)|100 ?(?=ml|g))"
_EXPONENT = r"(?<=[^\W\d])\^?\(?-?[1-5]\)?(?!\w)"


def is_physical_unit(text: str, counted: Collection[str] = ()) -> bool:
    """Returns whether the text is made of known units alone. `counted` are further words, such as "nodes"."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    for harmless in (_POWER_OF_TEN, _REFERENCE_AMOUNT, _EXPONENT, r"^1(?=/)"):
        text = re.sub(harmless, " ", text)
    words = [word for word in re.split(r"[-/·⋅*×.()\[\] ]+", text) if word not in ("", "per", "of")]
    known = _WORDS | {word.removesuffix("s") for word in counted}
    return bool(words) and all(word in known or word.removesuffix("s") in known for word in words)
