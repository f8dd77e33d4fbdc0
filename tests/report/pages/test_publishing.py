"""A rebuild replaces our files and no others."""

import pytest

from restoration.errors import InputError
from restoration.report import BatchRow, remove_pages, write_batch_index, write_report
from restoration.settings.report import ReportSettings


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_rebuilding_and_removing_leave_the_users_files(small_run):
    run = small_run()
    report = run.report(iiif="https://museum.example/panel", details="Old=0,0,9,9").parent
    theirs = {"notes.txt": b"mine", "details/annotated.jpg": b"mine too"}
    for name, data in theirs.items():
        (report / name).write_bytes(data)
    assert "Second" in run.report(title="Second").read_text(encoding="utf-8")
    assert theirs.items() <= contents(report).items()
    assert not (report / "iiif").exists()
    assert not list(report.glob("details/named*"))
    remove_pages(run.folder, "report")
    assert contents(report) == theirs
    assert run.report().is_file()


@pytest.mark.parametrize("name", ["index.html", "files.txt", "craquelure.csv"])
def test_a_users_file_is_not_overwritten(small_run, name):
    run = small_run()
    (run.folder / "report").mkdir()
    (run.folder / "report" / name).write_bytes(b"mine")
    with pytest.raises(InputError, match="was not written by this program"):
        run.report()
    remove_pages(run.folder, "report")
    assert contents(run.folder / "report") == {name: b"mine"}


def test_a_failed_rebuild_leaves_the_old_report_and_no_litter(small_run):
    run = small_run()
    run.report()
    before = contents(run.folder)

    def failing(function, items):
        yield function(items[0])
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_report(run.folder, run.source, run.record, ReportSettings(title="New"), map_tasks=failing)
    assert contents(run.folder) == before


def test_a_damaged_list_cannot_reach_outside_the_report(small_run):
    run = small_run()
    listing = run.report().with_name("files.txt")
    listing.write_text(f"{listing.read_text()}../restored.tif\n{run.source.path}\n", encoding="utf-8")
    remove_pages(run.folder, "report")
    assert (run.folder / "restored.tif").exists() and run.source.path.exists()
    assert not listing.parent.exists()


@pytest.mark.parametrize("kept", [0, 20, 100, None])
@pytest.mark.parametrize("removed_first", [False, True])
def test_a_damaged_list_blocks_no_rebuild(small_run, kept, removed_first):
    run = small_run()
    listing = run.report(iiif="https://museum.example/panel").with_name("files.txt")
    listing.unlink() if kept is None else listing.write_bytes(listing.read_bytes()[:kept])
    listing.with_name("notes.txt").write_text("mine")
    if removed_first:
        remove_pages(run.folder, "report")
        assert not listing.with_name("index.html").exists()
    assert "Second" in run.report(title="Second").read_text(encoding="utf-8")
    remove_pages(run.folder, "report")
    assert contents(listing.parent) == {"notes.txt": b"mine"}


def test_a_newer_format_is_refused(small_run):
    run = small_run()
    listing = run.report().with_name("files.txt")
    listing.write_text(listing.read_text().replace("Format 2", "Format 3"))
    with pytest.raises(InputError, match="newer version"):
        run.report()


def test_the_batch_index_replaces_only_itself(tmp_path):
    write_batch_index(tmp_path, [BatchRow("a.tif", "a", "waiting")])
    page = write_batch_index(tmp_path, [BatchRow("a.tif", "a", "done")])
    assert "1 of 1 done" in page.read_text(encoding="utf-8")
    page.write_text("mine")
    with pytest.raises(InputError, match="was not written by this program"):
        write_batch_index(tmp_path, [])
    assert contents(tmp_path) == {"index.html": b"mine"}
