"""Invented numbers in the layouts that agencies, loggers and spreadsheets use."""

# A layout reads best on one line.
# ruff: noqa: E501

from datetime import date, timedelta

import numpy as np
import pytest

from rdmdl_lab.errors import LabError

N = 48
X = np.random.default_rng(0).uniform(-5, 30, N).round(1)
Y = np.random.default_rng(1).uniform(5, 140, N).round(1)
TOWNS = ["Ulm", "Bad Tölz", "Sankt Peter Ording", "Bonn", "Bad Ems"]


def rows(form, odd=None, span=range(N)):
    """``odd`` has other forms for some of the rows."""
    lines = []
    for i in span:
        cells = {"x": X[i], "y": Y[i], "i": i + 1, "year": 1970 + i, "month": i % 12 + 1}
        cells |= {"day": date(2023, 3, 1) + timedelta(i), "town": TOWNS[i % 5], "k": i * 7 % 11}
        cells |= {"site": f"Site{chr(65 + i // 26)}{chr(97 + i % 26)}", "z": (i * 37 % 50) / 10}
        lines.append((odd or {}).get(i, form).format(**cells) + "\n")
    return "".join(lines)


def some(form, every=3):
    return dict.fromkeys(range(1, N, every), form)


def commas(text):
    return text.replace(".", ",")


CSV, HEAD = "{site},{x},{y}", "site,temp,hum\n"
ALIGNED, ALIGNED_HEAD = "{year} {x:6} {y:6}", "Year   temp    hum\n"
FIRST, SECOND = range(20), range(20, N)
TOTAL = f"{X.sum():.1f},{Y.sum():.1f}\n"
ANNUAL = "".join(f"{2000 + i},{300 + i * 7}.5,{900 - i}.5\n" for i in range(12))
PROSE = "".join(
    f"Remark {i} of 2020, as agreed: the mast was checked; no faults.\n" for i in range(400)
)

# Each has the columns temp and hum, unless it comes with other names.
LAYOUTS = {
    # Odd rows
    "remark beside a row": HEAD + rows(CSV, {7: CSV + ",check this"}),
    "remark beside the first row": HEAD + rows(CSV, {0: CSV + ",check, twice"}),
    "number beside the table": HEAD + rows(CSV, {7: CSV + ",,42"}),
    "remark beside numbered rows": "t,temp,hum\n" + rows("{i},{x},{y}", {30: "{i},{x},{y},new"}),
    "remark beside the header": "site,temp,hum,,by us\n" + rows(CSV + ",,"),
    "remark beside every row": HEAD + rows(CSV + ",ok"),
    "remark beside every plot": "plot,temp,hum\n" + rows(CSV + ",ok"),
    "remark beside every year": "year,temp,hum\n" + rows("{year},{x},{y},ok"),
    "comma in a label": HEAD + rows(CSV, {7: "Ulm, Donau,{x},{y}"}),
    "comma in most labels": HEAD + rows("Ulm, Donau,{x},{y}", some(CSV)),
    "empty cells left out": "temp,hum,wind,note\n" + rows("{x},{y}", some("{x},{y},{z},gusty", 9)),
    "hash in the first label": HEAD + rows(CSV, {0: "#1 well,{x},{y}", N - 1: "#9,{x},{y}"}),
    "commented-out rows": "temp,hum\n#1.5,2.5\n" + rows("{x},{y}", {5: "{x},{y}\n#3,4"}),
    "column named #": "#,temp,hum\n" + rows("{i},{x},{y}"),
    "message among the rows": HEAD + rows(CSV, {20: "Logger restarted\n" + CSV}),
    "message as wide as the rows": "temp,hum\n" + rows("{x},{y}", {20: "sensor,off\n{x},{y}"}),
    "early message as wide": "temp,hum\n" + rows("{x},{y}", {3: "sensor,off\n{x},{y}"}),
    "note set off by blank lines": ALIGNED_HEAD + rows(ALIGNED, {20: "\nMast moved\n\n" + ALIGNED}),
    "sections": HEAD + "North,,\n" + rows(CSV, {20: "\nSouth,,\n" + CSV}),
    "first rows without numbers": HEAD + "Aa,,\nAb,NA,NA\nAc,..,..\n" + rows(CSV),
    "R row names, unquoted": "temp,hum\n" + rows(CSV),
    "R row names and a factor": '"temp","hum","kind"\n' + rows('"{site}",{x},{y},"a"'),
    "R row names before a year": '"year" "temp" "hum"\n' + rows('"{i}" {year} {x} {y}'),
    "pandas date index": ",temp,hum\n" + rows("{day},{x},{y}"),
    # Summaries and other tables
    "total and mean": HEAD + rows(CSV) + f"Total,{TOTAL}Mean,1.5,2.5\nMax,30,140\nN,48,48\n",
    "total first": HEAD + f"All sites,{TOTAL}" + rows(CSV),
    "total by another name": HEAD + f"Germany,{TOTAL}" + rows(CSV),
    "total without a label": "temp,hum\n" + rows("{x},{y}") + TOTAL,
    "total in the second column": "id,site,temp,hum\n" + rows("{i}," + CSV) + ",TOTAL:,1,2\n",
    "German total": "Ort;temp;hum\n" + commas(rows("{site};{x};{y}")) + "Insgesamt;1,5;2\n___\n© Amt\n",
    "subtotals": HEAD + rows(CSV, some(CSV + "\nSubtotal,500,900", 12)) + "Grand total,1,2\n",
    "named subtotals": HEAD + rows(CSV, {20: f"North total,{X[:20].sum():.1f},{Y[:20].sum():.1f}\n" + CSV}),
    "average among countries": HEAD + rows(CSV, {20: f"OECD average,{X.mean():.1f},{Y.mean():.1f}\n" + CSV}),
    "annual rows": "year,month,temp,hum\n"
    + rows("{year},{month},{x},{y}", some("{year},{month},{x},{y}\n{year},Annual,1,2", 12)),
    "means under aligned text": ALIGNED_HEAD + rows(ALIGNED) + "-" * 18 + "\nMean   12.5   70.1\n",
    "labels that only look like summaries": HEAD
    + rows(CSV, {5: "Total Recall,{x},{y}", 9: "Max,{x},{y}", 12: "Mean Girls,{x},{y}"}),
    "Average as a rating": HEAD + rows("Good,{x},{y}", some("Average,{x},{y}", 2)),
    "Total on every row": "sex,temp,hum\n" + rows("Total,{x},{y}"),
    "second table, other names": HEAD + rows(CSV) + "\nyear,rain,sun\n" + ANNUAL,
    "second table, no gap": HEAD + rows(CSV) + "year,rain,sun\n" + ANNUAL,
    "second table, wider": HEAD + rows(CSV) + "\nyear,a,b,c\n" + ANNUAL.replace("\n", ",1\n"),
    "second table, narrower": "a,b,temp,hum\n" + rows("{k},{z},{x},{y}") + "\nyear,a,b\n" + ANNUAL,
    "second table, longer": HEAD + rows(CSV) + "\nDays\nyear,rain,sun\n" + ANNUAL * 30,
    "second table, title only": HEAD + rows(CSV) + "\nAnnual sums\n" + ANNUAL,
    "second table, commented": "% Over land\n% Year, temp, hum\n"
    + rows(ALIGNED)
    + "\n% Over sea\n% Year, temp, hum\n"
    + rows("{year} {y:6} {x:6}"),
    "small table above": "lat,lon,height\n50.1,8.2,120\n\ntime,temp,hum\n" + rows("{day},{x},{y}"),
    "small table right above": "lat,lon\n50.1,8.2\ntemp,hum\n" + rows("{x},{y}"),
    "footnotes": HEAD + rows(CSV) + "\nNotes:,,\n1,Provisional,\n2,Revised in 2020,\n",
    "closing line with numbers": ALIGNED_HEAD + rows(ALIGNED) + "\nUpdated 2020 12\n",
    "database dump": " temp | hum\n------+-----\n" + rows("{x:5} | {y}") + "(48 rows)\n",
    "Markdown": "```\n| site | temp | hum |\n|---|---:|---:|\n" + rows("| {site} | {x} | {y} |") + "```\n",
    # Preambles
    "long prose": PROSE + "Year temp hum\n" + rows(ALIGNED),
    "long prose above commas": PROSE + HEAD + rows(CSV) + "\n" + PROSE,
    "long comments": "# a note, of 2020, no. 5\n" * 3000 + HEAD + rows(CSV),
    "keys and values": "Station,Hilltop\nLatitude,50.1\nHeight,120\ntemp,hum\n" + rows("{x},{y}"),
    "many keys and values": "".join(f"Key {chr(65 + i)},{i}.5\n" for i in range(25))
    + "\ntemp,hum\n"
    + rows("{x},{y}"),
    "title with commas": "Hilltop, Hesse, daily values\n" + HEAD + rows(CSV),
    "title of as many words": "Daily station readings\nYear temp hum\n" + rows(ALIGNED),
    "oscilloscope": "[Setup]\nRate,1000\nPoints,48\n[Data]\ntemp,hum\n" + rows("{x},{y}"),
    "counts above UCI data": ("48,2,wet,dry\n" + rows("{x},{y},{k}"), "1", "2"),
    "years above PSL data": (
        " 1970   2017\n" + rows("{year:5} {x:6} {y:6} {z:6}") + "  -99.99\n Index, from\n our office\n",
        "2",
        "3",
    ),
    "EnergyPlus": (
        "LOCATION,Hilltop,HE,DEU,IWEC,106370,50.05,8.60,1.0,113.0\n"
        "DESIGN CONDITIONS,1,Handbook,,Heating,1,-10.2,-7.5,-14,1.1,-9,-11,1.4,Cooling,7,10.1\n"
        "GROUND TEMPERATURES,3,.5,,,,4.1,2.3,2.9,4.7,9.8\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
        'COMMENTS 1,"Invented, for a test"\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n'
        + rows("1999,1,{month},{k},60,?9?9E0,{x},{y},99,101300,0,9999"),
        "7",
        "8",
    ),
    "NASA POWER": "-BEGIN HEADER-\nDates (month/day/year): 01/01/2020 through 02/17/2020\n"
    "Location: Latitude  50.1   Longitude 8.2\nParameter(s):\ntemp     At 2 Meters (C)\n"
    "-END HEADER-\nYEAR,DOY,temp,hum\n" + rows("2020,{i},{x},{y}"),
    "NSRDB": "Source,ID,Lat,Lon,Zone\nNSRDB,1234,50.1,8.2,1\nYear,Month,Day,temp,hum\n"
    + rows("2020,{month},{i},{x},{y}"),
    "PANGAEA": "/* DATA DESCRIPTION:\nCitation:\tNobody (2020): Cores, 12\nSize:\t96 points\n*/\n"
    "Depth [m]\ttemp\thum\n" + rows("{z}\t{x}\t{y}"),
    "ECA&D": "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n01-06 SOUID: Source\n08-15 DATE : Day\n\n"
    " SOUID,    DATE, temp,  hum\n" + rows("100123,{day:%Y%m%d},{x:5},{y:5}"),
    "KNMI": "# SOURCE: an institute\n# STN  LON(east)  LAT(north)\n# 260  5.180  52.100\n"
    "# STN,YYYYMMDD, temp,  hum\n\n" + rows("  260,{day:%Y%m%d},{x:5},{y:5}"),
    # Headers
    "Campbell TOA5": '"TOA5","Hill","CR1000","E12","Std.32","CPU:a.CR1","Sig","Hourly"\n'
    '"TIMESTAMP","RECORD","temp","hum","a","b","c","d"\n"TS","RN","Deg C","%","","","V","W/m^2"\n'
    '"","","Avg","Smp","Avg","Avg","Min","Tot"\n'
    + rows('"{day} 10:00:00",{i},{x},{y},"NAN",{z},{z},{k}'),
    "two logger files joined": 'TOA5,Hill\nTS,temp,hum\nTS,degC,%\n,Avg,Avg\n'.join(
        ["", rows("{day},{x},{y}", span=FIRST), rows("{day},{x},{y}", span=SECOND)]
    ),
    "HOBO": '"Plot Title: 1234"\n"#","Date Time, GMT+01:00","temp","hum","Stopped"\n'
    + rows("{i},{day:%m/%d/%y} 01:00:00 PM,{x},{y},")
    + "49,04/18/23 01:00:00 PM,,,Logged\n",
    "Qualtrics": "StartDate,Progress,temp,hum\nStart Date,Progress,Warmth - now,Dampness - now\n"
    + ",".join(f'"{{""ImportId"":""{key}""}}"' for key in "abcd")
    + "\n"
    + rows("{day} 10:00:00,100,{x},{y}"),
    "two questions": 'temp,hum\n"How warm,\nwas it?",How damp was it?\n' + rows("{x},{y}"),
    "census labels": "GEO_ID,NAME,temp,hum\nGeography,Area Name,Estimate!!Warm,Estimate!!Damp\n"
    + rows('04000US{i},"{town}, DE",{x},{y}'),
    "ERDDAP": "time,depth,temp,hum\nUTC,m,degree_C,umol kg-1\n" + rows("{day}T00:00:00Z,{z},{x},{y}"),
    "units of two columns": "temp,hum\ndegC,g/kg\n" + rows("{x},{y}"),
    "unit that is a number": "time,temp,hum\ns,K,1\n" + rows("{i},{x},{y}"),
    "sensor heights": "time,temp,hum\nHeight,2,10\nUnit,C,%\n" + rows("{day},{x},{y}"),
    "numbered columns": HEAD + "(1),(2),(3)\n" + rows(CSV),
    "columns numbered plainly": HEAD + "1,2,3\n" + rows(CSV),
    "Orange": "temp\thum\tkind\nc\tc\td\n\t\tclass\n" + rows("{x}\t{y}\ta"),
    "yfinance": "Price,temp,hum\nTicker,ABC,ABC\nDate,,\n" + rows("{day},{x},{y}"),
    "groups above names": ",Air,,Soil\nsite,temp,hum,wet\n" + rows(CSV + ",{z}"),
    "groups above repeated names": (
        ",Air,,Soil,\nsite,low,high,low,high\n" + rows("{site},{z},{x},{y},{k}"),
        "Air high",
        "Soil low",
    ),
    "USGS RDB": "# A survey\n#  TS  parameter  Description\n#  123  00060  Flow, cubic feet\n#\n"
    "agency_cd\tsite_no\tdatetime\ttemp\ttemp_cd\thum\n5s\t15s\t20d\t14n\t10s\t14n\n"
    + rows("USGS\t01646500\t{day}\t{x}\tA:e\t{y}")
    + "USGS\t01646500\t2023-05-01\tIce\tP\tIce\n",
    "NDBC": "#YY  MM DD  temp   hum  WVHT\n#yr  mo dy  degC     %     m\n"
    + rows("2023 {month:02} {i:02} {x:5} {y:5}    MM", some("2023 01 01 {x:5} {y:5} {z:5}", 5)),
    "Mauna Loa": "# (-99.99 missing data)\n#\n#            decimal      temp       hum  #days\n"
    "#             date              (season corr)\n" + rows("{year} {month:3}   {year}.208  {x:8}  {y:8}  {k:5}"),
    "commented names and units": "# temp hum\n# [degC] [%]\n" + rows("{x} {y}"),
    "commented names above a rule": "# Columns: temp, hum\n# ------------\n" + rows("{x} {y}"),
    "commented names above plain units": "# temp,hum\ndegC,%\n" + rows("{x},{y}"),
    "a comment for each name": "# Column 1: year\n# Column 2: temp\n# Column 3: hum\n" + rows(ALIGNED),
    "units within names": ("t (s) temp (C) hum (%)\n" + rows("{i} {x} {y}"), "temp (C)", "hum (%)"),
    "World Bank": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-01-01",\n\n'
        '"Country Name","Country Code","1960","1961","1962","1963",\n"Aruba","ABW","","","","",\n'
        + rows('"{site}, Rep.","X","","{x}","{y}","{k}",'),
        "1961",
        "1962",
    ),
    "two years": ("Country,2010,2020\n" + rows(CSV), "2010", "2020"),
    "years alone": ("2019,2020\n" + rows("{x},{y}"), "2019", "2020"),
    "years and a change": ("id,2019,2020,Change\n" + rows("{i},{x},{y},{z}"), "2019", "2020"),
    "years above units": ("Land;2019;2020\n;EUR;EUR\n" + rows("{site};{x};{y}"), "2019", "2020"),
    "wavelengths": ("sample,400,410,420\n" + rows(CSV + ",{z}"), "400", "410"),
    "depths": ("date,0.5,2,10\n" + rows("{day},{x},{y},{z}"), "0.5", "2"),
    "dates as names": ("Land,Lat,1/22/20,1/23/20\n" + rows("{site},{z},{x},{y}"), "1/22/20", "4"),
    "years as the first data": ("from,to,temp,hum\n" + rows("{year},2018,{x},{y}"), "3", "4"),
    "Eurostat": (
        "freq,unit,geo\\TIME_PERIOD\t2021 \t2020 \t2019 \nA,PC,EU\t: \t: c\t: \n"
        + rows("A,PC,{site}\t{x} p\t{y} \t: z", some("A,PC,{site}\t{x} bep\t{y} e\t{z} ")),
        "2021",
        "2020",
    ),
    # White space
    "NASA GISS": "   Index in 0.01 degrees   base period: 1951-1980\n\n      ***** = missing\n\n"
    + "Year   temp    hum   DJF  Year\n".join(
        [
            "",
            rows("{year} {x:6} {y:6} {k:5}  {year}", span=FIRST) + "\n",
            rows("{year} {x:6} {y:6} {k:5}  {year}", span=SECOND) + "2018  *****  *****  ****  2018\n",
            "\nDivide by 100 to get degrees.\nExample  --  Table Value :  40\n  change :  0.40 C\n",
        ]
    ),
    "Met Office": "Hilltop\nLocation 507800E 176700N, Lat 51.479 Lon -0.449, 25m amsl\n"
    "Estimated data is marked with a * after the value.\n"
    "   yyyy  mm   temp     hum     sun\n              degC      mm   hours\n"
    + rows(
        "   {year} {month:3} {x:6} {y:7}     ---",
        some("   {year} {month:3} {x:6}*{y:7}* {z:6}#  Provisional"),
    )
    + "Site closed\n",
    "blank cells": "Year  wind   temp    hum\n"
    + rows("{year} {z:5} {x:6} {y:6}", some("{year}       {x:6} {y:6}")),
    "one blank cell": "Year  wind   temp    hum\n"
    + rows("{year} {z:5} {x:6} {y:6}", {30: "{year}       {x:6} {y:6}"}),
    "mostly blank cells": "Year  wind   temp    hum  snow\n"
    + rows("{year}       {x:6} {y:6}", some("{year} {z:5} {x:6} {y:6} {k:5}", 7)),
    "left-aligned blank cells": "wind    temp    hum\n"
    + rows("{z:<8}{x:<8}{y}", some("        {x:<8}{y}")),
    "aligned names with spaces": "Station name          temp    hum\n" + rows("{town:20}{x:6} {y:6}"),
    "aligned titles with spaces": (
        "Year   Mean temp   Rel hum\n" + rows("{year} {x:11} {y:9}"),
        "Mean temp",
        "Rel hum",
    ),
    "loose names with spaces": "town temp hum\n" + rows("{town} {x} {y}"),
    "numbers that touch": "Year   temp   hum  wind\n"
    + rows("{year} {x:6}{y:6}{z:6}", some("{year} {x:6}{y:6}-999.9")),
    "status letters between numbers": "year temp hum\n" + rows("{year} {x} {y}", some("{year} {x} p {y} e")),
    "mostly flagged rows": ALIGNED_HEAD + rows(ALIGNED + "  revised", some(ALIGNED)),
    "named flag column": "year temp hum flag\n" + rows("{year} {x} {y}", some("{year} {x} {y} odd")),
    "day and time under one name": "time temp hum\n" + rows("{day} 10:00 {x} {y}"),
    "printed data frame": "      temp    hum\n" + rows("{i:<3} {x:6} {y:6}") + "\n[48 rows x 2 columns]\n",
    "UCI auto": (rows('{x:<6} {k}   {y:<8}\t"{town} {i}"'), "1", "3"),
    "sounding": "-" * 28 + "\n   PRES   temp    hum   DRCT\n    hPa      C      %    deg\n" + "-" * 28
    + "\n 1000.0\n"
    + rows("{year:7}{x:7}{y:7}{k:7}", some("{year:7}{x:7}{y:7}"))
    + "Station information\n      Station number: 10637\n    Station latitude: 50.05\n",
    # Cells
    "status marks": HEAD + rows("{site},{x}p,{y} (e)", some("{site},{x}*,{y}[r]")),
    "footnote marks": HEAD + rows(CSV, some("{site},{x}¹,{y} ²⁾")),
    "marked decimal commas": "temp;hum\n" + commas(rows("{x} p;{y} r")),
}  # fmt: skip


@pytest.mark.parametrize("kind", LAYOUTS)
def test_a_layout_gives_exactly_its_rows_under_the_right_names(read, kind):
    content, *names = LAYOUTS[kind] if isinstance(LAYOUTS[kind], tuple) else (LAYOUTS[kind],)
    table = read(content)
    values = np.array([table.column(name).values for name in names or ("temp", "hum")])
    np.testing.assert_array_equal(values[:, ~np.isnan(values).all(axis=0)], [X, Y])


@pytest.mark.parametrize(
    ("kind", "summary"),
    [
        (
            "remark beside a row",
            "header on line 1; 48 rows of data on lines 2-49; nothing left out",
        ),
        (
            "EnergyPlus",
            "no header; 48 rows of data on lines 7-54; left out lines 1-6 (above the table)",
        ),
        ("Campbell TOA5", "line 1 (above the table), lines 3-4 (under the header)"),
        ("total and mean", "48 rows of data on lines 2-49; left out lines 50-53 (summary)"),
        ("total first", "48 rows of data on lines 3-50; left out line 2 (summary)"),
        ("footnotes", "on lines 2-49; left out lines 51-53 (closing text)"),
        ("second table, wider", "on lines 2-49; left out lines from 51 (another table)"),
        ("commented-out rows", "line 2 (under the header), line 9 (comments)"),
        (
            "NASA GISS",
            "49 rows of data on lines 6-56; left out lines 1-3 (above the table), line 27",
        ),
    ],
)
def test_the_summary_accounts_for_the_lines(read, kind, summary):
    assert summary in read(LAYOUTS[kind][0] if kind == "EnergyPlus" else LAYOUTS[kind]).summary


@pytest.mark.parametrize(
    ("kind", "notice"),
    [
        ("remark beside a row", "line 9: more than 3 cells"),
        ("hash in the first label", "lines 2, 49: read as data"),
        ("message among the rows", "left out line 22: text"),
        ("message as wide as the rows", "'sensor' on line 22"),
        ("R row names, unquoted", "row names"),
        ("total by another name", "left out line 2: totals or"),
        ("second table, no gap", "another table starts on line 50"),
        ("status marks", "temp has 48 numbers marked 'p', '*'"),
    ],
)
def test_what_was_assumed_is_said(read, kind, notice):
    assert notice in " ".join(read(LAYOUTS[kind]).notices)


def test_a_row_whose_cells_cannot_be_placed_is_missing_and_named(read):
    table = read(HEAD + rows(CSV, {7: "{site},1,234.5,{y}"}))
    np.testing.assert_array_equal(
        table.column("hum").values, np.where(np.arange(N) == 7, np.nan, Y)
    )
    (notice,) = table.notices
    assert all(fact in notice for fact in ("line 9", "missing", "3 columns"))


def test_letters_that_scale_a_number_are_no_status_marks(read):
    table = read(HEAD + rows(CSV, {3: "a,1.2k,3 m", 4: "b,4 bn,5M"}))
    assert np.isnan([column.values[3:5] for column in table.numeric]).all()


def test_totals_that_are_a_category_stay_with_a_notice(read):
    table = read(HEAD + rows(CSV, some("Total,{x},{y}")))
    assert len(table.column("hum").values) == N and "16 rows labelled 'Total'" in table.notices[0]


def test_the_lines_can_be_set_outright(read):
    content = LAYOUTS["second table, other names"]
    for options in ({"header_line": 51}, {"data_lines": "52-"}):
        assert list(read(content, **options).column("sun").values) == [900.5 - i for i in range(12)]
    assert len(read(content, data_lines="2-").column("hum").values) == N + 1 + 12
    assert list(read(content, header_line=1, data_lines="5-7").column("hum").values) == list(Y[3:6])
    assert read(LAYOUTS["total and mean"], data_lines="2-50").column("hum").values[-1] > 1000
    assert read(LAYOUTS["ERDDAP"], header_line=2).columns[2].name == "degree_C"
    table = read("1,2\n" + rows("{k},{i}"), header_line=1)
    assert [column.name for column in table.columns] == ["1", "2"] and "48 rows" in table.summary


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"data_lines": "9-3"}, "not a line range"),
        ({"data_lines": "500-"}, "hold no data"),
        ({"header_line": 0}, "counts from 1"),
        ({"header_line": 50}, "line 50 is empty"),
        ({"columns": ("rain", "sun")}, "line 1 is taken for the header"),
    ],
)
def test_lines_that_cannot_be_meant_are_refused(read, options, cause):
    with pytest.raises(LabError, match=cause):
        read(LAYOUTS["second table, other names"], **options)


@pytest.mark.parametrize(
    ("comment", "code"),
    [
        ("# Missing values are -9.99.", "-9.99"),
        ("# (-1 no data for the 2 sensors, 1951-1980)", "-1"),
        ("NODATA_value = 0", "0"),
        ("% Fehlwert: 99,9", "99.9"),
    ],
)
def test_a_code_that_the_file_declares_is_named_until_it_is_given(read, comment, code):
    content = f"{comment}\n{HEAD}" + rows(CSV) + f"a,2,{code}\n"
    (notice,) = read(content, columns=("site", "hum")).notices
    assert f"line 1 declares {code} " in notice and notice.endswith(f"1 row; give --missing={code}")
    assert not read(content, missing=(code,)).notices
