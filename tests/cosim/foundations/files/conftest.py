import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, or lines of it, to a file and return the path."""

    def to_file(content, name="file.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str) else "\n".join(content) + "\n"
        path.write_bytes(text.encode(encoding))
        return path

    return to_file
