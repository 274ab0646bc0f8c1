"""Tables in a real Redis."""

import numpy as np
import pytest

from shapefit_store import keys
from shapefit_store.errors import NotFoundError
from shapefit_store.tables import Tables
from tests.core.tables.reader import content, read
from tests.processes import eventually

TABLE = read("x,day,type\n1.5,2024-01-31,call\n\n,2024-02-01,put\n")
# What a release wrote. It is never regenerated: users have such data.
FORMAT_1 = {
    "summary": '{"format":1,"record":{"id":"t","created_at":"2026-01-01T00:00:00Z","rows":2,'
    '"columns":[{"name":"x","type":"number","missing":1,"problem":null},'
    '{"name":"type","type":"text","missing":0,"problem":null}],"notes":[]}}',
    "rows:shape": "[2]",
    "rows:0": bytes.fromhex("0000000000000040 0000000000001040"),
    "0:shape": "[2]",
    "0:0": bytes.fromhex("000000000000f83f 000000000000f87f"),
    "1:shape": "[2]",
    "1:0": bytes.fromhex("000000000000f03f 0000000000000000"),
    "1:labels:0": "call\0put",
}


@pytest.fixture
def tables(redis):
    return Tables(redis, keep_seconds=1000)


def expire(redis, table_id):
    redis.pexpire(keys.table(table_id), 1)
    eventually(lambda: not redis.exists(keys.table(table_id)))


def test_a_table_comes_back_as_it_was(tables):
    summary = tables.add(TABLE)
    table = tables.load(tables.summary(summary.id), range(3))
    assert (content(table), table.notes) == (content(TABLE), TABLE.notes)
    assert table.row_numbers.tolist() == [2, 4]


def test_the_summary_shows_the_first_cells_as_they_were_read(tables):
    rows = ["1,5;31.01.2024;put", f";01.02.2024 09:30;{'é' * 50}", *["2;02.02.2024;call"] * 9]
    summary = tables.summary(tables.add(read("\n".join(["x;day;type", *rows]))).id)
    assert [list(column.first_cells) for column in summary.columns] == [
        [1.5, None, 2, 2, 2],
        ["2024-01-31", "2024-02-01T09:30:00", *["2024-02-02"] * 3],
        ["put", "é" * 40, *["call"] * 3],
    ]


def test_labels_of_many_pieces_come_back(tables):
    labels = [f"é{index:040}" for index in range(30_000)]
    summary = tables.add(read("\n".join(["label", *labels])))
    assert content(tables.load(summary, [0])) == {"label": labels}


def test_format_1_is_read(redis, tables):
    redis.hset(keys.table("t"), mapping=FORMAT_1)
    table = tables.load(tables.summary("t"), [0, 1])
    assert content(table) == {"x": [1.5, None], "type": ["put", "call"]}
    assert np.array_equal(table.row_numbers, [2, 4])


def test_use_renews_a_table_and_listing_does_not(redis, tables):
    table_id = tables.add(TABLE).id
    assert 900 < redis.ttl(keys.table(table_id)) <= 1000
    redis.expire(keys.table(table_id), 500)
    tables.page(5)
    assert redis.ttl(keys.table(table_id)) <= 500
    tables.summary(table_id)
    assert redis.ttl(keys.table(table_id)) > 900


def test_expired_tables_leave_no_holes_in_pages(redis, tables):
    ids = [tables.add(TABLE).id for _ in range(5)]
    for table_id in ids[2:4]:
        expire(redis, table_id)
    first, token = tables.page(2)
    second, end = tables.page(2, token)
    assert ([s.id for s in first], [s.id for s in second], end) == (ids[4:0:-3], ids[:1], None)


def test_nothing_is_left_of_an_expired_or_deleted_table(redis, tables):
    summary = tables.add(TABLE)
    expire(redis, summary.id)
    tables.delete(tables.add(TABLE).id)
    assert redis.keys() == []
    for use in (tables.summary, tables.delete, lambda _: tables.load(summary, [2])):
        with pytest.raises(NotFoundError):
            use(summary.id)
