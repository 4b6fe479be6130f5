import pytest


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes, or sheets given as lists of rows, and returns the path."""

    def saved(content=None, **sheets):
        if content is not None:
            path = tmp_path / "table.csv"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            return path
        book = pytest.importorskip("openpyxl").Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "table.xlsx")
        return path

    return saved
