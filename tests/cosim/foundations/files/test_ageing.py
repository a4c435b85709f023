import io
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from cosim.foundations.errors import InputError
from cosim.foundations.files import contents, read_ageing, read_logs, sources


def capacities(cell):
    return [cycle.capacity_ah for cycle in cell.cycles]


def nasa_record(current_a):
    time_s = np.arange(20) * 10.0
    return {
        "Voltage_measured": 3.8 + current_a * time_s / 1000,
        "Current_measured": np.full(20, current_a),
        "Temperature_measured": 24 + time_s / 100,
        "Current_load": np.full(20, abs(current_a)),
        "Time": time_s,
    }


NASA_TESTS = [("charge", 1.5, ""), ("discharge", -2.0, 1.85), ("discharge", -2.0, 1.8)]


@pytest.fixture
def nasa_csv(write, tmp_path):
    index = ["type,ambient_temperature,battery_id,test_id,filename,Capacity"]
    for order, (kind, current_a, capacity_ah) in reversed(list(enumerate(NASA_TESTS))):
        record = nasa_record(current_a)
        samples = (",".join(map(str, row)) for row in zip(*record.values(), strict=True))
        write([",".join(record), *samples], f"set/data/{order:05}.csv")
        index.append(f"{kind},24,B0005,{order},{order:05}.csv,{capacity_ah}")
    write([*index, "discharge,4,B0047,0,00099.csv,1.6"], "set/metadata.csv")
    return tmp_path / "set"


def assert_is_the_nasa_cell(path):
    (cell,) = read_ageing(path)
    assert (cell.name, cell.rated_ah, capacities(cell)) == ("B0005", 2.0, [1.85, 1.8])
    first, second = cell.cycles
    assert (first.charge.current_a[0], first.discharge.current_a[0]) == (-1.5, 2.0)
    assert first.discharge.ambient_c[0] == 24
    assert second.charge is None
    assert [log.name for log in read_logs(f"{path}#discharge")] == [
        "B0005 discharge 1",
        "B0005 discharge 2",
    ]


def test_nasa_csv_layout_as_folder_and_archive(nasa_csv, tmp_path):
    with tarfile.open(packed := tmp_path / "set.tar.xz", "w:xz") as archive:
        archive.add(nasa_csv, "set")
    assert_is_the_nasa_cell(nasa_csv)
    assert_is_the_nasa_cell(packed)


def test_nasa_mat_held_twice_in_nested_zips(tmp_path):
    tests = [
        {"type": kind, "ambient_temperature": 24, "data": nasa_record(amps) | {"Capacity": ah}}
        for kind, amps, ah in NASA_TESTS
    ]
    savemat(mat := tmp_path / "B0005.mat", {"B0005": {"cycle": tests}})
    with zipfile.ZipFile(inner := io.BytesIO(), "w") as archive:
        archive.write(mat, mat.name)
        archive.writestr("README.txt", "Data Description: 4 cells")
    with zipfile.ZipFile(outer := tmp_path / "nasa.zip", "w") as archive:
        for name in ("1. FY08Q4.zip", "2. again.zip"):
            archive.writestr(f"5. Battery Data Set/{name}", inner.getvalue())
    assert_is_the_nasa_cell(mat)
    assert_is_the_nasa_cell(outer)


def test_a_cached_folder_is_not_parsed_again_until_it_changes(nasa_csv, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(contents, "_WORTH_CACHING_S", -1)
    read_ageing(nasa_csv)
    with monkeypatch.context() as patch:
        patch.setattr(contents, "tables_of", None)
        assert_is_the_nasa_cell(nasa_csv)
    index = nasa_csv / "metadata.csv"
    index.write_text(index.read_text().replace("1.85", "1.9"))
    assert capacities(read_ageing(nasa_csv)[0]) == [1.9, 1.8]


def test_an_archive_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_TOTAL_BYTES", 5000)
    with zipfile.ZipFile(path := tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", "0,0\n" * 2000)
    with pytest.raises(InputError, match="more than the limit"):
        read_ageing(path)


def cycling(day, capacities_ah, unfinished=False):
    """A 1 A charge and discharge for each capacity, with the tester's running totals."""
    lines = [
        "Test_Time(s),Date_Time,Current(A),Voltage(V),Charge_Capacity(Ah),Discharge_Capacity(Ah)"
    ]
    time_s, totals_ah = 0.0, {1: 0.0, -1: 0.0}
    for capacity_ah in capacities_ah:
        for sign in (1, -1):
            for step in range(1, 21):
                time_s += capacity_ah * 180
                totals_ah[sign] += capacity_ah / 20
                voltage_v = 3.6 + sign * (step / 20 - 0.45)
                stamp = np.datetime64(day) + np.timedelta64(int(time_s), "s")
                lines.append(f"{time_s},{stamp},{sign},{voltage_v},{totals_ah[1]},{totals_ah[-1]}")
    return lines[:-10] if unfinished else lines


def test_a_testers_files_are_ordered_by_date_without_copies_or_cut_discharges(write, tmp_path):
    write(cycling("2010-09-01", [1.1, 1.05, 1.02], unfinished=True), "CS2_9_9_1_10.csv")
    write(cycling("2010-10-01", [1.0, 0.95]), "CS2_9_10_1_10.csv")
    write(cycling("2010-10-01", [1.0, 0.95]), "CS2_9_10_4_10.csv")
    write(cycling("2010-09-01", [0.7, 0.6]), "CS2_8_9_1_10.csv")
    other, cell = read_ageing(tmp_path)
    assert (cell.name, other.name) == ("CS2_9", "CS2_8")
    assert capacities(cell) == pytest.approx([1.1, 1.05, 1.0, 0.95])
    assert cell.cycles[3].charge.counted_ah[-1] == pytest.approx(-0.95)
    assert any("left out 1 discharge" in note for note in cell.notes)


def test_regeneration_does_not_end_a_discharge(write):
    current_a = np.tile([*[-1.0] * 60, *[3.0, 3.0, -1.0, -1.0] * 15], 3)
    voltage_v = 3.5 - np.cumsum(current_a) / 100 - 0.02 * current_a
    samples = (
        f"{30 * n},{v},{i}" for n, (v, i) in enumerate(zip(voltage_v, current_a, strict=True))
    )
    (cell,) = read_ageing(write(["time_s,voltage_v,current_a", *samples]))
    assert capacities(cell) == pytest.approx([0.5] * 3, abs=0.02)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Cycle;Capacity (mAh)\n1;2000,5\n2;1990\n", {"file": [2.0005, 1.99]}),
        ("cycle_number,capacity_ah\n1,1.9\n0,2\n2,\n3,1.7\n", {"file": [2, 1.9, None, 1.7]}),
        (
            "Cycle_Index,Charge_Capacity(Ah),Discharge_Capacity(Ah)\n1,2.1,2\n2,2,1.9\n",
            {"file": [2, 1.9]},
        ),
        (
            "battery_id,cycle,capacity\nA,1,2\nB,1,3\nA,2,1.9\nB,2,2.9\n",
            {"A": [2, 1.9], "B": [3, 2.9]},
        ),
        (
            "cycle,capacity 1 [Ah],capacity 2 [Ah]\n1,2,3\n2,1.9,2.9\n3,,2.8\n",
            {"capacity 1 [Ah]": [2, 1.9], "capacity 2 [Ah]": [3, 2.9, 2.8]},
        ),
    ],
)
def test_tables_of_capacity(write, content, expected):
    cells = read_ageing(write(content))
    assert {cell.name: pytest.approx(capacities(cell)) for cell in cells} == expected
    assert cells[0].cycles[0].number == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("cycle,capacity\n1,2000\n2,1990\n", "--capacity-unit"),
        ("cycle,capacity_ah\n1,2\n1,3\n2,1.9\n", "line 3.*--column cell="),
        ("time_s,speed_kmh\n0,0\n1,2\n", "not ageing data"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_ageing(write(content))


LIFE_AH = np.round(5 - 0.05 * np.arange(10), 2)


@pytest.mark.parametrize("first", [" North ", "NORTH", "North.", "Ｎｏｒｔｈ"])
def test_one_cell_under_two_spellings_and_a_row_of_totals(write, first):
    names = [first, *["North"] * 9, *["South"] * 10]
    rows = [f"{name},{1 + 100 * (n % 10)},{LIFE_AH[n % 10]}" for n, name in enumerate(names)]
    cells = read_ageing(write(["Cell,Cycle,Capacity (Ah)", *rows, "Total,9020,95.5"]))
    assert {c.name: capacities(c) for c in cells} == {"North": [*LIFE_AH], "South": [*LIFE_AH]}
    assert "left out the rows called 'Total'" in cells[0].notes


def test_rows_are_taken_as_cycles_only_where_they_fade_like_a_life(write):
    (cell,) = read_ageing(write(["charge time,capacity", *(f"700,{ah}" for ah in LIFE_AH)]))
    assert (capacities(cell), cell.cycles[-1].number) == (list(LIFE_AH), 10)
    assert "each row is taken as one cycle" in cell.notes[0]
    for others_ah in (np.linspace(5, 0, 30), np.random.default_rng(0).normal(5, 0.1, 30)):
        with pytest.raises(InputError, match="not ageing data"):
            read_ageing(write(["grade,capacity", *(f"1,{ah}" for ah in others_ah)]))


@pytest.mark.slow
@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    cells=st.integers(1, 3),
    layout=st.sampled_from(["named", "named once", "interleaved", "side by side", "stacked"]),
    unit=st.sampled_from([" (Ah)", " [mAh]", "", "mAh unsaid"]),
    sign=st.sampled_from([1, -1]),
    every=st.sampled_from([1, 50]),
    missing=st.sets(st.integers(1, 8), max_size=2),
    totals=st.booleans(),
    spell=st.sampled_from([str, str.upper, " {} ".format]),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
)
def test_any_layout_of_a_table_reads_back_right_or_names_the_unit_to_give(
    tmp_path_factory, cells, layout, unit, sign, every, missing, totals, spell, dialect
):
    lives_ah = [np.where(np.isin(range(10), [*missing]), np.nan, LIFE_AH + n) for n in range(cells)]
    per_ah, unit = sign * (1000 if "mAh" in unit else 1), unit.replace("mAh unsaid", "")
    numbers = 1 + every * np.arange(10)
    if layout == "side by side":
        columns = {f"Capacity {n}{unit}": per_ah * ah for n, ah in enumerate(lives_ah)}
        frame = pd.DataFrame({"Cycle": numbers, **columns})
    else:
        frame = pd.DataFrame({"Cycle": np.tile(numbers, cells)})
        frame[f"Capacity{unit}"] = per_ah * np.concatenate(lives_ah)
        if layout != "stacked":
            names = [f"Pouch {'abc'[row // 10]}" for row in frame.index]
            later = [""] * len(names) if layout == "named once" else names
            frame["Cell"] = [later[n] if n % 10 else spell(x) for n, x in enumerate(names)]
        frame = frame.sort_values("Cycle", kind="stable") if layout == "interleaved" else frame
    if totals:
        frame.loc[len(frame)] = {**frame.sum(numeric_only=True), "Cell": "Total"}
    path = tmp_path_factory.getbasetemp() / "life.csv"
    frame.to_csv(path, sep=dialect[0], decimal=dialect[1], index=False)
    if abs(per_ah) == 1000 and not unit:
        with pytest.raises(InputError, match="--capacity-unit"):
            read_ageing(path)
        return
    found = [[ah for ah in capacities(cell) if ah] for cell in read_ageing(path)]
    assert found == [pytest.approx(ah[~np.isnan(ah)]) for ah in lives_ah]
