import os

import pandas as pd
import pytest

from pipeline.errors import TransientError
from pipeline.steps.inbox import ready_files, set_aside
from pipeline.steps.ingest import FileOutcome


def drop(inbox, *names):
    for name in names:
        (inbox / name).parent.mkdir(exist_ok=True)
        (inbox / name).write_text("pass,catch\n")


def ready(inbox, while_waiting=lambda: None, said=None):
    say = [].append if said is None else said.append
    found = ready_files(inbox, 1, say, sleep=lambda _: while_waiting())
    return [path.relative_to(inbox).as_posix() for path in found]


def test_lock_and_temporary_files_and_refused_ones_are_ignored(tmp_path):
    clutter = ["~$a.xlsx", ".~lock.a.ods#", "a.csv.part", "a.TMP", "Thumbs.db", ".sync/b.csv"]
    drop(tmp_path, "a.csv", "2020/b.csv", "refused/c.csv", *clutter)
    assert sorted(ready(tmp_path)) == ["2020/b.csv", "a.csv"]


def test_a_correction_comes_after_what_it_corrects(tmp_path):
    drop(tmp_path, "a.csv", "b.csv")
    os.utime(tmp_path / "b.csv", (1e9, 1e9))
    assert ready(tmp_path) == ["b.csv", "a.csv"]


def test_a_file_that_is_being_copied_is_waited_for(tmp_path):
    drop(tmp_path, "a.csv")
    rows = ["1,9\n", "2,4\n"]

    def copy_on():
        with (tmp_path / "a.csv").open("a") as file:
            file.write(rows.pop(0) if rows else "")

    assert ready(tmp_path, copy_on) == ["a.csv"]
    assert rows == []


def test_a_file_that_never_settles_is_left_for_the_next_run(tmp_path):
    drop(tmp_path, "done.csv", "growing.csv")
    (tmp_path / "empty.csv").touch()
    said = []

    def copy_on():
        with (tmp_path / "growing.csv").open("a") as file:
            file.write("1,9\n")

    assert ready(tmp_path, copy_on, said) == ["done.csv"]
    assert [line.split()[0] for line in said] == ["empty.csv", "growing.csv"]


def test_an_inbox_that_is_not_mounted_is_a_passing_fault(tmp_path):
    with pytest.raises(TransientError, match="inbox"):
        ready(tmp_path / "share")


def test_a_refused_file_is_kept_beside_its_findings_and_displaces_no_other(tmp_path):
    moved = []
    for content in ("first", "second"):
        (tmp_path / "a.csv").write_text(content)
        moved.append(
            set_aside(FileOutcome(tmp_path / "a.csv", "a.csv", "refused", "Why."), tmp_path)
        )
    assert [path.read_text() for path in moved] == ["first", "second"]
    assert pd.read_csv(f"{moved[1]}.findings.csv")["message"].tolist() == ["Why."]
    assert ready(tmp_path) == []
