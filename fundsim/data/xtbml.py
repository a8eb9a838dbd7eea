"""The Society of Actuaries' XTbML, turned into rows by age."""

import re
from pathlib import Path
from xml.etree import ElementTree

from fundsim.data.reading import Reading
from fundsim.data.sheets import Row, Sheet, pick
from fundsim.data.source import Source
from fundsim.data.text import first_bytes, read_text
from fundsim.errors import InputError

_OF_DEATHS = r"mortality|life|cso|cet"
_ENDS = ("MinScaleValue", "MaxScaleValue")


def is_xml(file: Path) -> bool:
    return (
        first_bytes(file, 64)
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t")
        .startswith(b"<")
    )


def read_xtbml(source: Source) -> Sheet:
    """Read an XTbML table as a sheet.

    Its first row says what it is, as a title would. Select rates are passed over.
    """
    file = source.file
    text = read_text(source.file)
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
            f"{file}: table {name.partition(':')[0]} has select rates, which need an age of entry. "
            f"Use table {usable[0].partition(':')[0]}."
        )
    if tables[name].findtext(".//ScalingFactor", "0").strip() not in ("0", "0.0", ""):
        raise InputError(f"{file}: its values are scaled by a power of ten. Save them unscaled.")

    content = root.findtext(".//ContentType", "").strip()
    is_scale = "scale" in content.lower()
    if content and not is_scale and not re.search(_OF_DEATHS, content.lower()):
        problem = f'its content type is "{content}", which is not mortality'
        Reading(source).absurd(problem, "Name a table of deaths")
    title = "Improvement scale" if is_scale else "Death probabilities"
    if len(usable) < len(tables):
        title += ", ultimate rates only"
    title += f". {root.findtext('.//TableName', '')}"
    header = ("age", "rate")
    cells = [(y.get("t", ""), (y.text or "").strip()) for y in tables[name].iter("Y")]
    rows: list[tuple[str, ...]] = [(title,), header, *cells]
    younger = [each for each in usable if "employee" in each.lower()]
    if "year" in _axes(tables[name]):
        rows[1:] = [("age", "year", "rate")] + [
            (axis.get("t", ""), y.get("t", ""), (y.text or "").strip())
            for axis in tables[name].findall("Values/Axis")
            for y in axis.iter("Y")
        ]
    elif "annuitant" in name.lower() and len(younger) == 1:
        own, employees = (
            {y.get("t", ""): (y.text or "").strip() for y in tables[n].iter("Y")}
            for n in (name, *younger)
        )
        ages = dict.fromkeys([*employees, *own])
        rows[1:] = [("age", "Annuitant", "Employee")]
        rows += [(age, own.get(age, ""), employees.get(age, "")) for age in ages]
        source = source._replace(columns=source.columns or (("rate", ("Annuitant",)),))
    return Sheet(
        source._replace(decimal="point"), name, [Row(*row) for row in enumerate(rows, start=1)]
    )


def _axes(table: ElementTree.Element) -> list[str]:
    """Give what a table's values vary by.

    British tables name the one duration from which their ultimate rates hold, but list the rates
    by age alone. Select rates are for the first duration, or have an axis of values for each age.
    """
    axes = [(name.text or "").strip().lower() for name in table.iter("AxisName")]
    if axes == ["age", "duration"] and table.find("Values/Axis/Axis") is None:
        duration = table.findall(".//AxisDef")[-1:]
        ends = {each.findtext(end) for each in duration for end in _ENDS}
        if len(ends) == 1 and ends != {"1"} and len(table.findall("Values/Axis")) == 1:
            return ["age"]
    return axes
