"""Local files: which are vintages, and which are read at all."""

import pytest

from bmidas_core.errors import InputError
from bmidas_tasks.ingestion import intake
from office import Office, fred_md, table

SOURCE = '[[sources]]\nname = "x"\nfiles = ["x*.csv"]\n'


def alfred(name, **vintages):
    return table("2025-12-31", **{f"{name}_2026{day[1:]}": value for day, value in vintages.items()})


def test_files_with_their_own_vintage_days_accumulate_and_hold_between_them(tmp_path):
    office = Office(tmp_path, SOURCE)
    (tmp_path / "x1.csv").write_bytes(alfred("A", _0110=1, _0210=2))
    (tmp_path / "x2.csv").write_bytes(alfred("B", _0110=10, _0120=20))
    office.ingest("2026-04-03")
    assert office.vintages("A") == {"2026-01-10": 1, "2026-01-20": 1, "2026-02-10": 2}
    assert office.vintages("B") == {"2026-01-10": 10, "2026-01-20": 20, "2026-02-10": 20}
    (tmp_path / "x1.csv").write_bytes(alfred("A", _0110=1, _0310=3))
    office.ingest("2026-04-03")
    assert list(office.vintages("A").values()) == [1, 1, 2, 3]


def test_dated_and_undated_files_are_not_mixed(tmp_path):
    (tmp_path / "x1.csv").write_bytes(table("2025-12-31", B=1))
    (tmp_path / "x2.csv").write_bytes(alfred("A", _0110=1, _0210=2))
    with pytest.raises(InputError, match=r"x2\.csv has vintages and .*x1\.csv has none"):
        Office(tmp_path, SOURCE).ingest("2026-04-03")


def test_only_changed_files_are_parsed(tmp_path, monkeypatch):
    office = Office(tmp_path, SOURCE + '[[sources]]\nname = "md"\nreader = "fred-md"\nfiles = ["2026*"]')
    (tmp_path / "x.csv").write_bytes(alfred("B", _0110=1, _0210=2))
    (tmp_path / "2026-01.csv").write_bytes(fred_md("2026-01", 1))
    office.ingest("2026-04-03")
    parsed, read_files = [], intake.read_files
    monkeypatch.setattr(intake, "read_files", lambda files, *rest: parsed.extend(files) or read_files(files, *rest))
    (tmp_path / "2026-02.csv").write_bytes(fred_md("2026-02", 2))
    office.ingest("2026-04-04")
    assert [file.name for file in parsed] == [str(tmp_path / "2026-02.csv")]
    assert (len(office.vintages("A")), len(office.vintages("B"))) == (2, 2)


def test_a_reissue_beats_its_original_and_current_csv_loses_whenever_they_arrive(tmp_path):
    office = Office(tmp_path, '[[sources]]\nname = "md"\nreader = "fred-md"\nfiles = ["*2026*", "current.csv"]')
    for name, month, value in (("FRED-MD-2026m01", 1, 1), ("2026-rev-01-md", 1, 1.5), ("2026-02-MD", 2, 2)):
        (tmp_path / f"{name}.csv").write_bytes(fred_md(f"2026-0{month}", value))
    office.ingest("2026-04-03")
    (tmp_path / "current.csv").write_bytes(fred_md("2026-02", 9))
    office.ingest("2026-04-03")
    assert office.vintages("A") == {"2026-01-31": 1.5, "2026-02-28": 2}
