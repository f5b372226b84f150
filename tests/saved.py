"""Saving a table as a file, and reading it back, for the tests of mtma.files."""

import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl

from mtma.files.table import read_table

ODS = (
    '<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0" '
    'xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0" '
    'xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><office:body><office:spreadsheet>'
    '<table:table table:name="a">{}</table:table>'
    "</office:spreadsheet></office:body></office:document-content>"
)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def values(table):
    return {
        column.name: column.as_numbers(table.convention)[0].tolist()
        if column.kind == "number"
        else column.as_labels()[0]
        for column in table.columns
    }


def as_bytes(content):
    if isinstance(content, openpyxl.Workbook):
        content.save(file := io.BytesIO())
        return file.getvalue()
    return content.encode() if isinstance(content, str) else content


def read_saved(folder, content, wanted=("price",), **options):
    (folder / "data").write_bytes(as_bytes(content))
    return read_table(folder / "data", wanted, **options)


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(book, *changes):
    """A workbook with each pair's first text replaced by the second, in all of its XML."""
    with zipfile.ZipFile(io.BytesIO(as_bytes(book))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        assert any(old in part for part in parts.values()), old
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    return zipped(parts)


def ods(rows):
    """An OpenDocument sheet. Text that starts with "<table:" stands for itself."""

    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = f'office:value-type="string"><text:p>{escape(value)}</text:p>'
        return value if value[:7] == "<table:" else f"<table:table-cell {text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": ODS.format(body),
        }
    )
