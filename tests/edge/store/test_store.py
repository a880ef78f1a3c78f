import sqlite3
from contextlib import closing
from functools import partial

import pytest

from sootwise.errors import InputError
from sootwise.store.database import FILE_NAME, RecentSample, Row, Store, StoreError
from sootwise.store.folder import locked_folder


@pytest.fixture
def filled(tmp_path):
    with closing(Store(tmp_path, "u")) as store:
        rows = [
            Row("history", number, number, b'{"filler": "%s"}' % (b"x" * 900)) for number in range(1, 2501)
        ]
        store.write(rows, {"controller": b"rest until 1234567"}, [RecentSample("t", b"r", "b")], durable=True)
    return tmp_path


def test_what_was_written_is_there_after_opening_again(filled):
    with closing(Store(filled, "u")) as store:
        assert store.state["controller"] == b"rest until 1234567"
        assert store.recent_samples() == [("t", b"r", "b")]
        assert [row.number for row in store.read("history", 7, 2)] == [8, 9]


def test_a_resent_command_is_stored_once(tmp_path):
    with closing(Store(tmp_path, "u")) as store:
        store.write([Row("commands", number, 0, b'{"id": "a"}') for number in (1, 2)], {}, [], durable=True)
        assert len(store.read("commands", 0, 9)) == 1


def test_a_sync_makes_a_commit_of_its_own_and_notices_a_removed_file(filled):
    """With nothing to commit, SQLite would not sync."""
    with closing(Store(filled, "u")) as store:
        store.write([Row("events", 1, 0, b"{}")], {}, [], durable=False)
        log = filled / f"{FILE_NAME}-wal"
        before = log.stat().st_size
        store.sync()
        assert log.stat().st_size > before
        store.path.unlink()
        with pytest.raises(StoreError, match="removed"):
            store.sync()


def test_a_row_without_a_time_is_an_error_and_is_not_dropped_in_silence(filled):
    with closing(Store(filled, "u")) as store, pytest.raises(StoreError, match="time_s"):
        store.write([Row("events", 1, float("nan"), b"{}")], {}, [], durable=True)


def test_an_sqlite_without_json_is_named_and_the_store_is_not_blamed(filled, monkeypatch):
    class Old(sqlite3.Connection):
        def executescript(self, script):
            return super().executescript(script.replace("json", "absent"))

    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Old))
    with pytest.raises(InputError, match="JSON functions"):
        Store(filled, "u")


def test_a_write_that_fails_leaves_nothing_behind(filled):
    def rows():
        yield Row("events", 1, 0, b"{}")
        raise OSError(28, "No space left on device")

    with closing(Store(filled, "u")) as store:
        with pytest.raises(StoreError, match="No space") as failure:
            store.write(rows(), {}, [], durable=True)
        assert not failure.value.damaged
        assert store.last_number("events") == 0


def test_old_rows_go_but_one_wrong_clock_reading_cannot_empty_the_store(filled):
    with closing(Store(filled, "u")) as store:
        store.tidy(before_s=100.5)
        assert store.read("history", 0, 1)[0].number == 101
        store.tidy(before_s=1e12)
        assert len(store.read("history", 0, 9999)) == 1400


@pytest.mark.parametrize(
    "harm",
    [
        lambda content: b"",
        lambda content: b"no database" * 999,
        lambda content: content[: len(content) // 2],
        lambda content: content[:400_000] + b"\xa5" * 9000 + content[409_000:],
        lambda content: content.replace(b"1234567", b"1234067"),
    ],
    ids=["emptied", "overwritten", "cut short", "bad sectors", "one digit"],
)
def test_damage_is_found_and_the_file_is_left_as_it_was(filled, harm):
    path = filled / FILE_NAME
    damaged = harm(path.read_bytes())
    path.write_bytes(damaged)
    with pytest.raises(StoreError, match="is damaged"):
        Store(filled, "u")
    assert path.read_bytes() == damaged


def test_an_abandoned_store_is_not_written_to_as_it_closes(filled):
    store = Store(filled, "u")
    store.write([Row("events", 1, 0, b"{}")], {}, [], durable=True)
    before = (filled / FILE_NAME).stat().st_mtime_ns
    store.abandon()
    assert (filled / FILE_NAME).stat().st_mtime_ns == before
    assert (filled / f"{FILE_NAME}-wal").stat().st_size


def test_a_command_is_not_stored_in_a_file_that_was_removed(filled):
    with closing(Store(filled, "u")) as store:
        (filled / FILE_NAME).unlink()
        with pytest.raises(StoreError, match="removed"):
            store.write([], {}, [], durable=True)


def test_another_units_store_and_a_newer_one_are_refused(filled):
    with pytest.raises(InputError, match="belongs to the unit 'u'"):
        Store(filled, "other")
    with closing(sqlite3.connect(filled / FILE_NAME)) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        Store(filled, "u")


def test_a_folder_is_held_by_one_daemon_at_a_time(tmp_path):
    with (
        locked_folder(tmp_path / "new"),
        pytest.raises(InputError, match="already"),
        locked_folder(tmp_path / "new"),
    ):
        pass
    with locked_folder(tmp_path / "new"):
        pass
