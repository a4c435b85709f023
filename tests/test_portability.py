"""Commands on a machine that is not set up for UTF-8."""

import io
import os
import subprocess
import sys

import pytest

from cosim.cli import main


@pytest.mark.slow
def test_commands_need_no_utf_8_locale(tmp_path):
    text = 'description = "45 °C, η"\npredictor.name = "persistence"\nplant.period_s = 10.0\n'
    (tmp_path / "my drive.toml").write_text(text, encoding="utf-8")
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    for arguments in (["run", "my drive.toml", "--out", "a b"], ["report", "a b"]):
        command = [sys.executable, "-m", "cosim", *arguments]
        subprocess.run(command, cwd=tmp_path, env=os.environ | legacy, check=True)
    assert "45 °C, η" in (tmp_path / "a b" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_piped_output_is_readable_in_a_windows_code_page(tmp_path):
    command = [sys.executable, "-m", "cosim", "run", "--cycle=us06", "--no-report"]
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, cwd=tmp_path, env=legacy, check=True, capture_output=True)
    printed = done.stdout.decode("cp1252")
    assert ("eta_pred" in printed, "°C" in printed, "?" in printed) == (True, True, False)


def test_a_stream_that_a_command_printed_to_can_still_be_read_back(monkeypatch):
    # A host that captures output reads the same stream, where a child may write in its code page.
    captured = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", errors="replace")
    monkeypatch.setattr(sys, "stdout", captured)
    with pytest.raises(SystemExit):
        main(["--version"])
    captured.flush()
    captured.buffer.write("45 °C".encode("cp1252"))
    captured.seek(0)
    assert captured.read().endswith("45 \ufffdC")
