"""Any table of numbers, as text or on a sheet. It takes what no other reader recognises."""

from orchestrator.measurements.document import Document
from orchestrator.measurements.grid import read_table
from orchestrator.measurements.raw import Raw

NAME = "table"
PRIORITY = -100


def recognises(document: Document) -> bool:
    return True


def parse(document: Document) -> Raw:
    return read_table(document)
