import subprocess
import sys

import pytest

from cosim.foundations.errors import InputError
from cosim.foundations.files import read_text, text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_saving_gives_the_same_text(write, encoding, line_end):
    clean = "# 38 °C, Köln\nambient_c = 38\n"
    assert read_text(write(clean.replace("\n", line_end), encoding=encoding)) == clean


def test_missing_file_and_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_a_file_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="limit for one file"):
        read_text(write("x" * 11))


def test_importing_loads_nothing_heavy():
    code = "import sys, cosim.foundations.files, cosim.cli.data\n"
    code += "print({'pandas', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
