"""A folder of results holds one whole run, and the user's own files."""

import errno
import os
import time
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

import balancing_web as bw
from balancing_web.library.result_folder import MANIFEST


@pytest.fixture(scope="module")
def market():
    return bw.solve("three-zones")


@pytest.fixture(scope="module")
def curves():
    return bw.solve("six-node")


def contents(folder):
    return {file.name: file.read_bytes() if file.is_file() else None for file in folder.iterdir()}


def test_a_reused_folder_loses_the_earlier_run_and_nothing_else(market, curves, tmp_path):
    out = market.write(tmp_path / "out", report=True)
    mine = {"notes.csv": b"mine", "prices.csv": b"edited by me", "offers.xml": b"from elsewhere"}
    for name, content in mine.items():
        (out / name).write_bytes(content)
    assert contents(curves.write(out)) == contents(curves.write(tmp_path / "fresh")) | mine


def test_a_folder_without_a_manifest_is_known_by_its_summary(market, curves, tmp_path):
    out = market.write(tmp_path / "out")
    (out / MANIFEST).unlink()
    mine = {"prices.csv": b"my,own\n", "flows.csv": (out / "flows.csv").read_bytes() + b"a row of mine\n"}
    for name, moment in (("prices.csv", 0), ("flows.csv", time.time() + 60)):
        (out / name).write_bytes(mine[name])
        os.utime(out / name, (moment, moment))
    assert contents(curves.write(out)) == contents(curves.write(tmp_path / "fresh")) | mine


def test_the_manifest_reaches_nothing_outside_its_folder(market, curves, tmp_path):
    out = market.write(tmp_path / "out")
    (out / "prices.csv").rename(tmp_path / "prices.csv")
    (out / MANIFEST).write_text((out / MANIFEST).read_text().replace("prices.csv", "../prices.csv"))
    curves.write(out)
    assert (tmp_path / "prices.csv").exists()


def fill_disk_at(name, monkeypatch):
    write = Path.write_bytes

    def write_half(path, content):
        if path.name != name:
            return write(path, content)
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", write_half)


def test_a_full_disk_is_named_and_leaves_the_earlier_run_whole(curves, tmp_path, monkeypatch):
    before = contents(curves.write(tmp_path))
    fill_disk_at("prices.csv", monkeypatch)
    with pytest.raises(CommandError) as failure:
        call_command("solve", "three-zones", out=tmp_path, jobs=1, verbosity=0)
    assert str(failure.value) == f"{tmp_path / 'prices.csv'}: The disk is full. Nothing was written."
    assert contents(tmp_path) == before


def test_nor_does_it_cut_off_a_report(market, tmp_path, monkeypatch):
    (tmp_path / "report.html").write_bytes(b"yesterday's")
    fill_disk_at("report.html", monkeypatch)
    with pytest.raises(OSError, match=r"report\.html"):
        market.report(tmp_path / "report.html")
    assert contents(tmp_path) == {"report.html": b"yesterday's"}


def test_a_file_that_a_spreadsheet_holds_open_leaves_the_earlier_run_whole(market, curves, tmp_path, monkeypatch):
    before, rename = contents(market.write(tmp_path)), Path.rename

    def as_on_windows(path, target):
        if path == tmp_path / "prices.csv":
            raise PermissionError(errno.EACCES, "It is being used by another process")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(PermissionError, match=r"prices\.csv"):
        curves.write(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("after_moves", [1, 8, 16])
def test_so_does_ctrl_c_just_after_any_move(market, curves, tmp_path, monkeypatch, after_moves):
    before, rename, moved = contents(market.write(tmp_path)), Path.rename, []

    def interrupted(path, target):
        moved.append(rename(path, target))
        if len(moved) == after_moves:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        curves.write(tmp_path)
    assert contents(tmp_path) == before


def test_a_file_keeps_its_permissions(market, tmp_path):
    (market.write(tmp_path) / "prices.csv").chmod(0o600)
    assert (market.write(tmp_path) / "prices.csv").stat().st_mode & 0o777 == 0o600


def test_the_tables_are_written_though_the_report_fails(market, tmp_path):
    with pytest.raises(bw.InputError):
        market.write(tmp_path, report=True, timezone="Atlantis")
    assert (tmp_path / "summary.json").exists()
