"""What a catalogue's headers mean: which column is which, and in what unit."""

import re
import unicodedata

from ...epanet.codes import Formula

# The first that matches a header names its column. A few other languages' words are known too.
_ROLES = {
    "cost": (
        r"cost|pri[cx]|\brate\b|preis|kosten|prezzo|preco|custo|"
        r"cout|prijs|[$€£]|\b(usd|eur|gbp)\b"
    ),
    "hazen": r"hazen|\bh-?w\b|\bc[- _]?(factor|value)|^c$|\(c\)",
    "darcy": r"darcy|\bd-?w\b|colebrook|^ks?\b|epsilon",
    "manning": r"manning|^n$",
    "roughness": r"rough|rugos|rauh?ig|rauheit|scabr",
    "wall": r"wall|thick|weight|length|pressure|\bpn\b|\bsdr\b",
    "inside": (
        r"inside|inner|intern|interi|innen|\bbore\b|\bint\b|"
        r"^(i\.d\.?|di)(\W|$)|^id\W+(mm|in)"
    ),
    "outside": r"outside|outer|extern|exteri|aussen|^(o\.?d\.?|de)(\W|$)",
    "nominal": r"nominal|nenn|^(dn|nd|nb|nps)(\W|$)",
    "diameter": r"diam|durchmesser|\bdia\b|^[dø⌀](\W|$)",
    "size": r"\bsize",
    "id": r"^id$",
    "label": r"label|\bname|descri|designation|bezeichnung|product",
}
DIAMETER_ROLES = ("inside", "id", "diameter", "nominal", "size", "outside")  # best first
ROUGHNESS_ROLE = {
    Formula.HAZEN_WILLIAMS: "hazen",
    Formula.DARCY_WEISBACH: "darcy",
    Formula.CHEZY_MANNING: "manning",
}
_METRES = {
    r"mm|millimet(?:re|er)s?": 0.001,
    r"cm|centimet(?:re|er)s?": 0.01,
    r"km|kilomet(?:re|er)s?": 1000.0,
    r"mft|millifeet": 0.0003048,
    r"l?m|met(?:re|er|ro)s?": 1.0,
    r"ft|feet|foot|lf": 0.3048,
    r"yd|yards?": 0.9144,
    r"in|inch|inches|zoll": 0.0254,
}


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in letters if not unicodedata.combining(c)).replace("_", " ")


def role_of(header: str) -> str | None:
    text = _folded(header)
    if len(text) > 60:
        return None
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, text)), None)


def metres_in(text: str, per: bool = False) -> float | None:
    """The length unit that a header or cell names; with `per`, the one that it is priced by."""
    text = re.sub(r'["″”]', " inch ", _folded(text))
    for pattern, metres in _METRES.items():
        if per and metres == 0.0254:  # "Price in EUR"
            continue
        if found := re.search(rf"(?:(?:/|per) *(\d+) *)?(?<![a-z])(?:{pattern})(?![a-z])", text):
            return metres * max(int(found[1] or 1) if per else 1, 1)
    return None
