"""The tables of three ITMO University lab reports, computed afresh and compared with the print."""

from newton_lab.published.reproduction import Reproduction, reproduce
from newton_lab.published.section import Outcome, Section

__all__ = ["Outcome", "Reproduction", "Section", "reproduce"]
