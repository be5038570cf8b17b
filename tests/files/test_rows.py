"""Headers, and the rows around the readings."""

import pytest

from daq.files import sources
from tests.files.loggers import column

A, B, C = "2026-03-02 10:00", "2026-03-02 10:01", "2026-03-02 10:02"


@pytest.fixture(autouse=True, params=[16, 2**20], ids=["piecemeal", "whole"])
def _blocks(request, monkeypatch):
    monkeypatch.setattr(sources, "BLOCK_BYTES", request.param)


@pytest.mark.parametrize(
    "text",
    [
        f"Oxidizer log\nExported,{C}\nChannel,temp\n\ntime,temp\n{A},1\n{B},2\n",
        f"sep=;\ntime;temp\n{A};1\n{B};2\n",
        f"time,temp\n\n{A},1\n,\n  \n{B},2\n\n",
        f"Log\ntime,temp\n,°F\n{A},1\n\f\nLog\ntime,temp\n,°F\n{B},2\n",
        f"Serial,17\ntime,temp\n{A},1\nSerial,18\ntime,temp\n{B},2\n",
        f"time,temp\n{A},1\n# burner checked, 3 flames\n{B},2\nAverage,1.5\nMKT,1.6\nTotal rows:,2\nEnd of report\n",
        f"time,temp,\n{A},1,\n{B},2,\n",
        f"time,temp\n{A},1,\n{B},2,,\n",
        f'time,note,temp\n{A},"relit,\nthen ""fine""",1\n{B},,2\n',
        f"time,temp,note\n{A},1,relit, then fine\n{B},2\n",
        f'"time", " TEMP "\n"{A}", "1"\n"{B}", "2"',
        f"time,temp\r{A},1\r{B},2\r",
        f"time,temp\r\r\n{A},1\r\r\n{B},2\r\r\n\x1a",
        f"time,temp\n{A},1\n{B},2\n\0\0\0\0",
        f"temp|time\n1|{A}\n2|{B}\n",
        f"time,fan,temp\n{A},60,1\ntime,temp,fan\n{B},2,60\n",
        f"time,temp\n{A},1\n2026-03-0\ntime,temp\n{B},2\n{C[:13]}",
    ],
)
def test_the_readings_are_found(logger, text):
    assert logger(text).rows == {"temp": [("2026-03-02T10:00:00-06:00", 1), ("2026-03-02T10:01:00-06:00", 2)]}


def test_what_is_left_out_is_said(logger):
    found = logger(f"time,temp,fan\n{A},1,60\nAverage,1,60\n")
    assert found.notes == "left out line 3: 'Average 1 60'"
    assert found.tables[0].skipped == ["fan"]


def test_a_later_header_may_change_the_unit_or_zone(logger):
    assert logger(f"time,temp\n,°F\n{A},100\ntime,temp\n,°C\n{B},100\n")["temp"] == [100, 212]
    found = logger(f"Time zone,-360\ntime,temp\n{A},1\nTime zone,-300\ntime,temp\n{B},2\n")
    assert [time[11:16] for time in found.times()] == ["09:01", "10:00"]


def test_tables_under_different_tags_are_kept_apart(logger):
    found = logger(f"temp,\nTime,Value\n{A},1\ninlet,\nTime,Value\n{A},2\nfan,\nTime,Value\n{B},3\n")
    assert (found["temp"], found["inlet"]) == ([1], [2])


@pytest.mark.parametrize(
    ("last", "value"), [("14", "uncertain"), ("1450.", "uncertain"), ('"14', "uncertain"), ("1460.5", 1460.5)]
)
def test_a_last_value_that_lost_its_end_is_a_failed_reading(logger, last, value):
    found = logger(column(["1450.5", "1451.5", last]).removesuffix("\n"))
    assert found["temp"] == [1450.5, 1451.5, value]
    assert ("line 4 seems cut off" in found.notes) == (value == "uncertain")


def test_a_tags_last_value_is_compared_with_its_own(logger):
    rows = ["temp,1450", "inlet,80", "temp,1451", "inlet,81"]
    assert logger(column([*rows, "temp,14"], "tag,value").strip())["temp"] == [1450, 1451, "uncertain"]
    assert logger(column([*rows, "inlet,82"], "tag,value").strip())["inlet"] == [80, 81, 82]


@pytest.mark.parametrize(
    ("first", "later", "last", "expected"), [(1450, 950, 940, 940), (70, 1450, 14, "uncertain")], ids=["cools", "heats"]
)
def test_a_last_value_is_compared_with_the_latest_and_not_the_first(logger, first, later, last, expected):
    rows = [f"{1772409600 + 60 * at},{value}" for at, value in enumerate([first] * 100 + [later] * 20 + [last])]
    assert logger("\n".join(["time,temp", *rows]))["temp"][-1] == expected


def test_a_low_last_value_with_its_line_end_is_believed(logger):
    assert logger(column(["1450", "1451", "14"]))["temp"] == [1450, 1451, 14]


def test_the_whole_cells_of_a_cut_row_are_kept(logger):
    found = logger(column(["1,1450,0", "1,1451,0", "1,14", "1,1452,0"], "running,temp,damper"))
    assert (found["running"], found["temp"], found["damper"]) == ([1] * 4, [1450, 1451, "uncertain", 1452], [0] * 3)


def test_a_value_that_lost_its_quality_is_not_believed(logger):
    assert logger(f"tag,time,value,quality\ntemp,{A},1450,Good\ntemp,{B},1450")["temp"] == [1450, "uncertain"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", ":1: the file is empty"),
        ("time,temp\n", ":1: the file has a header and no readings"),
        (f"time,temp\n{A},\n", ":1: the file has a header and no readings"),
        (f"time,fan\n{A},60\n", ":1: no column names a channel. The columns are 'fan'; give --map 'fan=temp'"),
        (f"time,tag,value\n{A},fan,60\n", ":1: no tag names a channel. The tags are 'fan'"),
        (f"time,temp,TEMP\n{A},1,2\n", ":1: two columns hold the channel temp"),
        (f"time,temp\n{A},1450,5\n", ":2: the row has 3 cells, and the header has 2"),
        (f"time,temp,note\n{A},1450,5,ok\n", ":2: the row has 4 cells, and the header has 3"),
        (f"time,temp\n{A},1\n{B};2\n", ":3: cannot read the time"),
        (f'time,temp\n{A},"1\n{B},2\n{C},3\n', ":2: a quote opens here"),
        (f"time,sensor,temp\n{A},north,1\n{A},south,2\n", ":3: the column 'sensor' gives one time to several sensors"),
        (f"time,temp,time,inlet\n{A},1,{A},1\n{B},2,,2\n", ":3: the row has a value and no time"),
        (f"time,tag,value\n{A},temp,1\n{B},temp.PV,2\n", ":3: two tags hold the channel temp, 'temp' and 'temp.PV'"),
        (f"time,tag,value\n{A},temp,1\n{B},,2\n", ":3: the row has a value and no tag"),
        (f"time,line,tag,value\n{A},1,temp,1\n{A},2,temp,2\n", ":3: the column 'line' gives one time to several"),
        ("%PDF-1.7\n", "neither text nor a workbook"),
        ("temp,fan\n1450,60\n", ":1: no column holds a date and time"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(logger, text, cause):
    assert cause in logger.refusal(text)


@pytest.mark.parametrize(
    "heading",
    [
        *("INLET", " tt 101 ", "TT_101", "Chamber (TT-101)", "TT-101.PV", "inlet (S/N: 7)"),
        *("Kammertemperatur Su\u0308d", "\uff34\uff34-101", "inlet\0\0"),
    ],
)
def test_a_channels_names(logger, heading):
    assert logger(column(["800"], heading))["inlet"] == [800]


def test_a_mapping_takes_the_place_of_the_channels_own_name(logger):
    assert logger(column(["1,2"], "temp,spare"), mapping={"spare": "temp"})["temp"] == [2]
    assert logger(column(["1,2"], "temp,temp"), mapping={"column 3": "temp"})["temp"] == [2]
    assert "unknown column 'spar'; did you mean 'spare'?" in logger.refusal(
        column(["1,2"], "inlet,spare"), mapping={"spar": "temp"}
    )
