"""An .inp in the narrower dialect that WNTR reads."""

from dataclasses import replace

from .text import InpText, Line

_ONLY_IN_2_3 = ("BACK", "SEGM", "VERI")
_OPTIONS = {"UNIT": "UNITS", "HEADL": "HEADLOSS"}


def plain_inp(data: bytes) -> bytes:
    """UTF-8, and without the rows and stale references that EPANET passes over and WNTR refuses."""
    text = InpText.from_bytes(data)
    nodes = {row[0] for _, row in text.rows("JUNCTIONS", "RESERVOIRS", "TANKS")}
    links = {row[0] for _, row in text.rows("PIPES", "PUMPS", "VALVES")}
    patterns = {row[0] for _, row in text.rows("PATTERNS")}
    lines = [Line(0, "OPTIONS", "[OPTIONS]\nUNITS GPM", "\n")]  # EPANET's default; WNTR has none
    for line in text.lines:
        row = line.fields
        if line.section in ("", "END", "LEAKAGE", "ROUGHNESS", "REPORT") or not row:
            continue
        line = line.with_text(line.text.replace("\x00", ""))._replace(end="\n")
        if line.is_header:
            lines.append(line.with_text(f"[{line.section}]"))
        elif line.section in ("COORDINATES", "VERTICES"):
            if len(row) > 2 and row[0] in (nodes if line.section == "COORDINATES" else links):
                lines.append(line.with_fields({i: row[i].replace(",", ".") for i in (1, 2)}))
        elif line.section == "OPTIONS":
            lines += _option(line, patterns)
        elif line.section == "TANKS" and len(row) <= 3:
            lines += [line.with_text(part) for part in ("[RESERVOIRS]", line.text, "[TANKS]")]
        else:
            lines.append(line.with_text(" ".join(row[:3])) if line.section == "CURVES" else line)
    return replace(text, lines=tuple(lines), encoding="utf-8", mark=b"").to_bytes()


def _option(line: Line, patterns: set[str]) -> list[Line]:
    key, *values = line.fields
    if key.upper().startswith(_ONLY_IN_2_3) or not values:
        return []
    if key.upper().startswith("PATT") and values[0] not in patterns:
        return []
    key = next((full for stem, full in _OPTIONS.items() if key.upper().startswith(stem)), key)
    return [line.with_text(" ".join([key, *("LPS" if v.upper() == "SI" else v for v in values)]))]
