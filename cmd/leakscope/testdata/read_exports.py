"""Exports the sample in every format, and reads each file with pandas and with DuckDB.

Every value must equal the one in ClickHouse's own JSON, and have its type.
"""

import datetime
import io
import json
import os
import subprocess

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

HIJACK = "1c03761155f3"
BEGAN = pd.Timestamp("2026-03-01T13:10:08Z")
EVERY_TYPE = """WITH toDateTime('2026-03-01 13:10:08') AS time
SELECT time, toNullable(time) AS maybe, CAST(NULL, 'Nullable(DateTime)') AS never, [time] AS times,
    CAST((time, toIPv4('192.0.2.1')), 'Tuple(Date DateTime, UUID IPv4)') AS pair,
    toTimeZone(time, 'Asia/Tokyo') AS tokyo, toDateTime64('2026-03-01 13:10:08.25', 6) AS fine, toDate(time) AS day,
    'Zürich' AS text, unhex('41ff') AS latin1, [unhex('41ff')] AS names, toLowCardinality('x') AS few, true AS yes,
    9007199254740993 AS large, -9007199254740993 AS small, CAST(NULL, 'Nullable(UInt32)') AS med, NULL AS nothing,
    [64496, 4200000000] AS path, toIPv4('192.0.2.1') AS v4, [toIPv6('2001:db8::1')] AS v6,
    CAST('it''s)', 'Enum8(\\'it\\\\\\'s)\\' = 3)') AS state, toUUID('61f0c404-5cb3-11e7-907b-a6006ad3dba0') AS uuid"""


def leakscope(*args):
    return subprocess.run(["leakscope", *args], check=True, stdout=subprocess.PIPE).stdout


def read(path):
    """Yields the rows that each reader makes of a file."""
    if path.endswith(".arrow"):
        table = pa.ipc.open_file(path).read_all()
        frame, relation = pd.read_feather(path), duckdb.from_arrow(table)
    elif path.endswith(".parquet"):
        frame, relation = pd.read_parquet(path), duckdb.read_parquet(path)
    elif path.endswith(".csv"):
        frame, relation = pd.read_csv(path), duckdb.read_csv(path)
    else:
        frame = pd.read_json(path, lines=path.endswith("l"), dtype=False, convert_dates=False)
        relation = duckdb.read_json(path)
    yield "pandas", list(frame.columns), frame.to_dict("records")
    yield "DuckDB", relation.columns, [dict(zip(relation.columns, row)) for row in relation.fetchall()]


def equal(got, want, typed):
    """Compares a value with its JSON. In a typed format, a time must not arrive as text."""
    if isinstance(want, list):
        return isinstance(got, (list, np.ndarray)) and len(got) == len(want) and all(equal(g, w, typed) for g, w in zip(got, want))
    if isinstance(want, dict):
        return dict(got).keys() >= want.keys() and all(equal(dict(got)[k], w, typed) for k, w in want.items())
    if want is None:
        return got is None or pd.isna(got)
    if isinstance(want, bool):
        return isinstance(got, (bool, np.bool_)) and got == want
    if isinstance(want, (int, float)):
        return not isinstance(got, (str, bytes, bool)) and (got.item() if isinstance(got, np.generic) else got) == want
    if want[4:5] == "-" and want.endswith("Z"):
        if typed and not (isinstance(got, np.datetime64) or getattr(got, "tzinfo", None)):
            return False
        return pd.to_datetime(got, utc=True) == pd.Timestamp(want)
    if len(want) == 10 and want[4] == want[7] == "-":
        return (not typed or type(got) is datetime.date) and str(got) == want
    return (isinstance(got, str) or not typed) and str(got) == want


def equal_in_csv(got, want):
    if want in ("", [], None):
        return pd.isna(got) or got == "[]"
    if isinstance(want, (list, dict)) and str(got)[0] in "[{":
        return json.loads(got) == want
    if isinstance(want, list):
        return str(got).removesuffix(".0") == " ".join(map(str, want))
    return equal(got, want, typed=False)


def check(name, command, formats, want, columns=None):
    for format in formats.split():
        path = f"{name}.{format}"
        with open(path, "wb") as file:
            file.write(leakscope(*command, "--format", format))
        for reader, names, rows in read(path):
            assert len(rows) == len(want), f"{reader} reads {len(rows)} rows of {len(want)} from {path}"
            assert set(names) >= set(columns or want[0]), f"{reader} finds only {names} in {path}"
            for row, wanted in zip(rows, want):
                for column in columns or wanted:
                    got, value = row[column], wanted[column]
                    same = equal_in_csv(got, value) if format == "csv" else equal(got, value, format in ("parquet", "arrow"))
                    assert same, f"{reader} reads {column} of {path} as {got!r}, want {value!r}"
        print("read", path)


def json_lines(*command):
    return [json.loads(line) for line in io.BytesIO(leakscope(*command))]


def check_query(name, sql, formats):
    want = json_lines("query", "--rfc3339", sql + " FORMAT JSONEachRow")
    check(name, ["query", "--rfc3339", sql], formats, want)
    return want


sample = os.environ["SAMPLE"]
leakscope("analyze", "--quiet", "--rpki", f"{sample}/rpki", "--as-rel", f"{sample}/20260301.as-rel.txt", f"{sample}/routes")

(row,) = check_query("types", EVERY_TYPE, "parquet arrow csv")
assert pd.Timestamp(row["tokyo"]) == BEGAN and row["latin1"] == "A\ufffd", row
routes = check_query("verdicts", "SELECT * FROM verdicts WHERE prefix = '198.19.1.0/24' ORDER BY time, seq", "parquet arrow csv jsonl")
assert pd.Timestamp(routes[0]["time"]) == BEGAN, routes[0]
incidents = check_query("incidents", "SELECT * FROM incidents ORDER BY id", "parquet arrow csv json")
assert [pd.Timestamp(i["start"]) for i in incidents if i["id"] == HIJACK] == [BEGAN], incidents
check_query("peer_events", "SELECT * FROM peer_events ORDER BY ALL", "parquet")
check_query("inputs", "SELECT * FROM inputs JOIN (SELECT run, state FROM runs) AS runs USING run ORDER BY input", "parquet")
check("empty", ["query", "SELECT * FROM incidents WHERE false"], "parquet arrow csv", [], list(incidents[0]))

recipe = ["query", "origin-timeline", "--param", "prefix=198.19.0.0/22"]
check("recipe", recipe, "parquet jsonl", json_lines(*recipe, "--rfc3339", "--format", "jsonl"))

command = ["rib", "--at", "2026-03-01T13:20", "--prefix", "198.19.1.0/24"]
check("rib", command, "csv json", json_lines(*command, "--format", "jsonl"))

command = ["report", "hijacks"]
hijacks = json_lines(*command, "--format", "jsonl")
check("hijacks", command, "csv json", hijacks, "id class score suspect_as victim_as start end prefix_count ignored".split())

command = ["report", "incident", HIJACK, "--routes"]
own = json_lines(*command, "--format", "jsonl")
assert own and all(route in routes for route in own), own
check("routes", command, "parquet json", own)
