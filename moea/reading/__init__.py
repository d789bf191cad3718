"""Readers of users' text, tables and Python files, tolerant of encodings and local formats."""

from moea.reading.code import load_object, users_code
from moea.reading.files import read_table
from moea.reading.table import Table
from moea.reading.text import read_text

__all__ = ["Table", "load_object", "read_table", "read_text", "users_code"]
