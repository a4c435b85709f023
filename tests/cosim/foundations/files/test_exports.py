"""What phones, spreadsheets and testers export."""

import numpy as np
import pandas as pd
import pytest
from known_log import CURRENT_A, TIME_S, VOLTAGE_V, warm_c

from cosim.foundations.errors import InputError
from cosim.foundations.files import (
    read_cycle,
    read_drive,
    read_log,
)


def test_a_track_gives_its_length_and_its_climb(write):
    point = '<trkpt lat="60" lon="{}"><ele>{}</ele><time>2025-03-04T09:{:02}:{:02}Z</time></trkpt>'
    seconds = np.cumsum(np.tile([1, 3, 2], 40))
    points = "".join(point.format(t / 3600, 100 + t / 10, *divmod(t, 60)) for t in seconds)
    gpx = (
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>{points}</trkseg></trk></gpx>'
    )
    cycle = read_cycle(write(gpx, "a.gpx"))
    # A second of longitude at 60° north is half of a nautical mile's sixtieth.
    assert cycle.speed_kmh == pytest.approx(1853.25 / 120 * 3.6, rel=1e-4)
    assert cycle.grade == pytest.approx(0.1 / (1853.25 / 120), rel=0.01)
    with pytest.raises(InputError, match="not a readable GPX"):
        read_cycle(write(gpx[:-200], "a.gpx"))


def test_a_long_log_pads_its_names_and_may_not_change_a_unit(write):
    names = [" Vehicle speed ", "Vehicle\xa0speed", "Vehicle speed", "Vehicle speed"]
    rows = ["SECONDS;PID;VALUE;UNITS", *(f"{10 * n};{x};36;km/h" for n, x in enumerate(names))]
    assert read_cycle(write(rows)).distance_km == pytest.approx(0.3)
    with pytest.raises(InputError, match="changes its unit to mph"):
        read_cycle(write([*rows, "40;Vehicle speed;22;mph"], "changed.csv"))


@pytest.mark.parametrize("spelled", ["(1.5)", "1.5-"])
def test_a_spreadsheets_negatives_keep_their_rows(write, spelled):
    rows = [f"{t},{2.5 if t % 3 else spelled}" for t in range(30)]
    profile = read_drive(write(["time [s],current [A]", *rows]))
    assert sorted(profile.load) == [-1.5] * 10 + [2.5] * 20


def test_a_phones_dates(write):
    rows = (f"Tue Mar 04 09:00:{t:02} GMT+01:00 2025,36" for t in range(0, 60, 10))
    assert read_cycle(write(["GPS Time,Speed (OBD)(km/h)", *rows])).distance_km == 0.5


def test_a_scratch_sheet_is_passed_over(tmp_path):
    frame = pd.DataFrame({"Time": TIME_S, "Voltage": VOLTAGE_V, "Current": CURRENT_A})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        frame.to_excel(book, sheet_name="Data", index=False)
        frame.assign(Current2=1.0)[:50].to_excel(book, sheet_name="Scratch", index=False)
    assert "passed over" in read_log(tmp_path / "a.xlsx").notes[-1]


def test_a_profiles_sign_is_that_of_its_net_flow_unless_it_only_charges(write):
    rows = [f"{t},{-amps}" for t, amps in zip(TIME_S, CURRENT_A, strict=True)]
    profile = read_drive(write(["time_s,power_kw", *rows]))
    assert (profile.unit, profile.load) == ("W", pytest.approx(1000 * CURRENT_A))
    with pytest.raises(InputError, match=r"drive\.discharge_sign"):
        read_drive(write(["time_s,current_a", *rows[:300]]))


def test_a_testers_probes_on_a_sheet_of_their_own(tmp_path):
    points = {"DataPoint": 1 + TIME_S}
    sheets = {
        "cycle": {"Cycle Index": [1, 2], "DChg. Cap.(Ah)": [3, 2.9]},
        "record": points | {"Time(s)": TIME_S, "Voltage(V)": VOLTAGE_V, "Current(A)": CURRENT_A},
        "auxTemp": points | {"T1(℃)": warm_c(TIME_S)},
        "auxVol": points | {"V1(V)": VOLTAGE_V},
    }
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    log = read_log(tmp_path / "a.xlsx")
    assert log.temperature_c == pytest.approx(warm_c(TIME_S))
    assert all(repr(name) in " ".join(log.notes) for name in ("cycle", "auxTemp", "auxVol"))
