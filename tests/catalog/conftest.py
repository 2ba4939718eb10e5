import pytest

from tests.catalog.samples import read_file


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file whose name says nothing of its format."""

    def read(content, **options):
        path = tmp_path / "catalogue"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, **options)

    return read
