"""The Society of Actuaries' XTbML, turned into rows by age."""

import re
from pathlib import Path
from xml.etree import ElementTree

from fundsim.errors import InputError
from fundsim.readers.sheets import Row, Sheet, pick
from fundsim.readers.source import Source
from fundsim.readers.text import first_bytes, read_text


def is_xml(file: Path) -> bool:
    return (
        first_bytes(file, 64)
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t")
        .startswith(b"<")
    )


def read_xtbml(source: Source) -> Sheet:
    """Its first row says what it is, as a title would. Select rates are passed over."""
    file, text = source.file, read_text(source.file)
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{file}: it declares a document type or entities, which are not read.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{file}: this is not XML ({error}).") from None
    tables = {
        f"{number}: {table.findtext('.//TableDescription', '').strip()}": table
        for number, table in enumerate(root.findall("Table"), start=1)
    }
    usable = [name for name, table in tables.items() if _axes(table) in (["age"], ["age", "year"])]
    if not usable:
        raise InputError(f"{file}: it has no XTbML table by age, or by age and year.")
    if source.sheet is None and len(usable) > 1:
        listed = "; ".join(name[:80] for name in usable)
        raise InputError(
            f"{file}: it has several tables. Set sheet to one of their numbers. {listed}."
        )
    name = usable[0] if source.sheet is None else pick(file, list(tables), source.sheet, "table")
    if name not in usable:
        raise InputError(
            f"{file}: table {name[0]} has select rates, which need an age of entry. Use table "
            f"{usable[0][0]}."
        )
    if tables[name].findtext(".//ScalingFactor", "0").strip() not in ("0", "0.0", ""):
        raise InputError(f"{file}: its values are scaled by a power of ten. Save them unscaled.")

    is_scale = "scale" in root.findtext(".//ContentType", "").lower()
    title = "Improvement scale" if is_scale else "Death probabilities"
    title += ", ultimate rates only" * (len(usable) < len(tables))
    header, cells = (
        ("age", "rate"),
        [(y.get("t", ""), (y.text or "").strip()) for y in tables[name].iter("Y")],
    )
    rows: list[tuple[str, ...]] = [(title,), header, *cells]
    if "year" in _axes(tables[name]):
        rows[1:] = [("age", "year", "rate")] + [
            (axis.get("t", ""), y.get("t", ""), (y.text or "").strip())
            for axis in tables[name].findall("Values/Axis")
            for y in axis.iter("Y")
        ]
    return Sheet(
        source._replace(decimal="point"), name, [Row(*row) for row in enumerate(rows, start=1)]
    )


def _axes(table: ElementTree.Element) -> list[str]:
    return [(name.text or "").strip().lower() for name in table.iter("AxisName")]
