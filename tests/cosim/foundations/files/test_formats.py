"""The same log in each format that a simulator, a tester or a car writes."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from known_log import (
    CURRENT_A,
    TIME_S,
    VOLTAGE_V,
    save_to_mat,
    warm_c,
    write_bdf,
    write_beside_tout,
    write_hdf5,
    write_long,
    write_mdf,
    write_nda,
    write_quoted,
    write_structures,
    write_timeseries,
)

from cosim.foundations import errors
from cosim.foundations.errors import InputError
from cosim.foundations.files import (
    read_log,
    table,
    text,
)

WRITERS = {
    "structures.mat": write_structures,
    "tout.mat": write_beside_tout,
    "timeseries.mat": write_timeseries,
    "timeseries-73.mat": lambda path: write_timeseries(path, "v7.3"),
    "plain-73.mat": write_hdf5,
    "car.mf4": write_mdf,
    "cell.nda": write_nda,
    "cell.bdf": write_bdf,
    "quoted.csv": write_quoted,
    "long.csv": write_long,
}
BINARY = [name for name in WRITERS if name.endswith((".mat", ".mf4", ".nda"))]


@pytest.mark.parametrize("name", WRITERS)
def test_each_gives_the_same_log(tmp_path, name):
    WRITERS[name](tmp_path / name)
    log = read_log(tmp_path / name)
    assert log.time_s == pytest.approx(TIME_S, abs=1e-3)
    assert log.voltage_v == pytest.approx(VOLTAGE_V)
    assert log.current_a == pytest.approx(CURRENT_A)
    assert log.temperature_c == pytest.approx(warm_c(TIME_S), abs=0.07)
    assert not any("dropped" in note for note in log.notes)


@pytest.mark.parametrize("share", [0.05, 0.5, 0.8])
@pytest.mark.parametrize("name", BINARY)
def test_a_truncated_file_gets_one_clear_error(cli, tmp_path, name, share):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    done = cli("data", "show", path)
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert f"{name} is not a readable" in done.err


@pytest.mark.parametrize("name", BINARY)
def test_the_limit_on_rows_holds(tmp_path, monkeypatch, name):
    WRITERS[name](tmp_path / name)
    monkeypatch.setattr(table, "MAX_ROWS", 300)
    with pytest.raises(InputError, match="the limits are 300 rows"):
        read_log(tmp_path / name)


@pytest.mark.parametrize("name", ["a.mat", "a-73.mat", "a.ndax"])
def test_a_file_that_unpacks_past_the_limit_is_not_unpacked(tmp_path, monkeypatch, name):
    if name.endswith(".ndax"):
        pytest.importorskip("fastnda")
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("data.ndc", bytes(800_000))
    else:
        version = "v7.3" if "73" in name else "v7"
        save_to_mat(tmp_path / name, {"t": np.zeros(100_000)}, version=version)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 200_000)
    with pytest.raises(InputError, match=r"unpacked, is \d+ MB"):
        read_log(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mpr", b"BIO-LOGIC MODULAR FILE", "BioLogic.*export it as text"),
        ("a.res", b"\0\1\0\0Standard Jet DB", "Arbin.*MITS Pro"),
        ("a.h5", b"\x89HDF\r\n", "HDF5.*Parquet"),
        ("a.cex", b"\1\2", "Landt.*Excel"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_log(tmp_path / name)


def test_an_empty_ndax_is_named_and_so_is_a_missing_extra(tmp_path, monkeypatch):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("TestInfo.xml", "<root/>")
    (path := tmp_path / "a.ndax").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match=r"Neware \.ndax"):
        read_log(path)
    monkeypatch.setattr(errors, "find_spec", lambda package: None)
    with pytest.raises(InputError, match=r'pip install ".\[neware\]"'):
        read_log(path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.nda", "a.ndax"])
def test_a_bad_neware_file_gets_one_line(tmp_path, name):
    pytest.importorskip("fastnda")
    if name.endswith("x"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("data.ndc", bytes(range(256)) * 40)
    else:
        (tmp_path / name).write_bytes(b"NEWARE" + bytes(5000))
    command = [sys.executable, "-m", "cosim", "data", "show", tmp_path / name]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "is not a readable Neware" in done.stderr
