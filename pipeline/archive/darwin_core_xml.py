"""The two XML files of a Darwin Core Archive: its layout, and its EML metadata."""

import re
import uuid
from datetime import date
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from pipeline.archive.descriptor import title
from pipeline.config.settings import Programme

EVENT_TERMS = [
    "eventID",
    "eventDate",
    "verbatimEventDate",
    "fieldNumber",
    "samplingProtocol",
    "samplingEffort",
    "sampleSizeValue",
    "sampleSizeUnit",
    "locationID",
    "locality",
    "decimalLatitude",
    "decimalLongitude",
    "geodeticDatum",
]
OCCURRENCE_TERMS = [
    "eventID",
    "occurrenceID",
    "basisOfRecord",
    "occurrenceStatus",
    "eventDate",
    "scientificName",
    "verbatimIdentification",
    "organismID",
    "individualCount",
    "organismQuantity",
    "organismQuantityType",
    "sex",
    "dynamicProperties",
]

_TERMS = "http://rs.tdwg.org/dwc/terms/"
_CSV = {
    "encoding": "UTF-8",
    "fieldsTerminatedBy": ",",
    "linesTerminatedBy": r"\n",
    "fieldsEnclosedBy": '"',
    "ignoreHeaderLines": "1",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def meta_xml() -> bytes:
    """Describe the event core and the occurrence extension, which eventID joins."""
    archive = Element("archive", xmlns="http://rs.tdwg.org/dwc/text/", metadata="eml.xml")
    for role, key, row_type, terms in (
        ("core", "id", "Event", EVENT_TERMS),
        ("extension", "coreid", "Occurrence", OCCURRENCE_TERMS),
    ):
        table = SubElement(archive, role, _CSV, rowType=_TERMS + row_type)
        _add(table, "files/location", f"{row_type.lower()}.csv")
        SubElement(table, key, index="0")
        for index, term in enumerate(terms):
            SubElement(table, "field", index=str(index), term=_TERMS + term)
    return _document(archive)


def eml_xml(programme: Programme, events: pd.DataFrame, taxa: list[str]) -> bytes:
    """Say whose data these are, and which places, dates and species they cover."""
    eml = Element(
        "eml:eml",
        {"xmlns:eml": "eml://ecoinformatics.org/eml-2.1.1", "xml:lang": "en"},
        packageId=str(uuid.uuid4()),
        system="markrecap",
    )
    dataset = SubElement(eml, "dataset")
    owner = programme.organisation or programme.name
    _add(dataset, "title", title(programme))
    _add(dataset, "creator/organizationName", owner)
    _add(dataset, "metadataProvider/organizationName", owner)
    _add(dataset, "pubDate", date.today().isoformat())
    _add(dataset, "language", "en")
    _add(
        dataset,
        "abstract/para",
        f"{'Simulated records' if programme.simulated else 'Records'} of capture-recapture and "
        "removal surveys. An event is one sampling occasion at one site. An occurrence is an "
        "animal handled, or a count of like animals; those with one organismID are one animal.",
    )
    if len(coverage := _coverage(events, taxa)):
        dataset.append(coverage)
    _add(dataset, "contact/organizationName", owner)
    return _document(eml)


def _coverage(events: pd.DataFrame, taxa: list[str]) -> Element:
    coverage = Element("coverage")
    places = events[["decimalLongitude", "decimalLatitude"]].dropna()
    if len(places):
        area = SubElement(coverage, "geographicCoverage")
        _add(area, "geographicDescription", "The sampled sites")
        box = SubElement(area, "boundingCoordinates")
        (west, south), (east, north) = places.min(), places.max()
        for side, degrees in {"west": west, "east": east, "north": north, "south": south}.items():
            _add(box, f"{side}BoundingCoordinate", f"{degrees:.6f}")
    if days := [day for span in events["eventDate"].dropna() for day in span.split("/")]:
        period = SubElement(SubElement(coverage, "temporalCoverage"), "rangeOfDates")
        _add(period, "beginDate/calendarDate", min(days))
        _add(period, "endDate/calendarDate", max(days))
    if taxa:
        covered = SubElement(coverage, "taxonomicCoverage")
        for taxon in taxa:
            _add(covered, "taxonomicClassification/taxonRankValue", taxon)
    return coverage


def _add(parent: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = _NOT_XML.sub(" ", text)


def _document(root: Element) -> bytes:
    indent(root)
    content: bytes = tostring(root, encoding="UTF-8", xml_declaration=True)
    return content
