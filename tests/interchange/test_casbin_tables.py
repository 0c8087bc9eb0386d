"""Rules that are kept in a casbin_rule table."""

import sqlite3
from contextlib import closing

import psycopg
import pytest

from support.paths import EXAMPLES

MODEL = EXAMPLES / "import" / "casbin_model.conf"
TABLE = """
    CREATE TABLE {0} (id int, {1} text, v0 text, v1 text, v2 text, v3 text, v4 text, v5 text);
    INSERT INTO {0} VALUES (1, 'p', 'reader', 'a b', 'read', NULL, NULL, NULL),
        (2, 'p', 'bo', '007', 'write', '', '', ''), (3, 'g', 'é', 'reader', '', NULL, NULL, NULL);
"""


@pytest.fixture
def expected(run, write):
    lines = write("p, reader, a b, read\np, bo, 007, write\ng, é, reader\n", "policy.csv")
    return run("import", "casbin", MODEL, lines).stdout


@pytest.fixture
def database(tmp_path):
    def make(more="", table="casbin_rule", column="ptype"):
        path = tmp_path / "app data?.db"
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(TABLE.format(table, column) + more)
        return path

    return make


@pytest.mark.parametrize("options", [[], ["--dialect", "go"], ["--dialect", "python"]])
def test_sqlite(options, database, run, expected):
    path = database(column="p_type")
    before = path.read_bytes()
    for source in (path, f"sqlite:///{path}"):
        assert run("import", "casbin", MODEL, source, *options).stdout == expected
    assert path.read_bytes() == before


def test_postgresql(postgres_server, run, refused, expected):
    url = postgres_server.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE SCHEMA app;" + TABLE.format("app.casbin_rule", "ptype"))
        assert run("import", "casbin", MODEL, url).stdout == expected
        connection.execute("CREATE TABLE casbin_rule ()")
        assert "several tables" in refused("import", "casbin", MODEL, url)
        named = "--table", "app.casbin_rule"
        assert run("import", "casbin", MODEL, url, *named).stdout == expected
        connection.execute(
            """CREATE ROLE casbin_reader LOGIN; GRANT USAGE ON SCHEMA app TO casbin_reader;
            GRANT SELECT ON app.casbin_rule TO casbin_reader;
            ALTER TABLE app.casbin_rule ENABLE ROW LEVEL SECURITY"""
        )
        try:
            other = url.replace("postgres@", "casbin_reader:s3cret@")
            message = refused("import", "casbin", MODEL, other, *named)
            assert "row-level security" in message
            for arguments in ([other, MODEL], [MODEL, url, other], [MODEL, "mysql" + other[10:]]):
                message += refused("import", "casbin", *arguments)
            assert "s3cret" not in message
        finally:
            connection.execute("DROP OWNED BY casbin_reader; DROP ROLE casbin_reader")


@pytest.mark.parametrize(
    "dump",
    [
        "id,ptype,v0,v1,v2,v3\n1,p,reader,a b,read,\n2,p,bo,007,write,\n3,g,é,reader,,\n",
        '"V2";"V1";"V0";"P_Type"\r\nread;"a b";reader;p\r\nwrite;007;bo;p\r\n\r\nNULL;reader;é;g',
        "1\tp\treader\ta b\tread\t\\N\n2\tp\tbo\t007\twrite\t\\N\n3\tg\té\treader\t\\N\t\\N\n",
        "1|p|reader|a b|read|||\n2|p|bo|007|write|||\n3|g|é|reader||||\n",
        "sep=;\nRules\n\nptype;v0;v1;v2\np;reader;a b;read\np;bo;007;write\ng;é;reader\n",
        "p,reader,a b,read,,\np,bo,007,write,,\ng,é,reader,,,\n",
    ],
)
def test_dumps(dump, run, write, expected):
    result = run("import", "casbin", MODEL, write(dump, "dump.csv"))
    assert (result.stdout, "warning" in result.stderr) == (expected, False)


def test_choosing_the_table(database, run, refused, expected):
    path = database(table='"my ""rules"')
    assert 'name one with --table; it has my "rules' in refused("import", "casbin", MODEL, path)
    assert run("import", "casbin", MODEL, path, "--table", 'my "rules').stdout == expected


def test_a_database_is_neither_made_nor_replaced(database, refused, tmp_path):
    assert "does not exist" in refused("import", "casbin", MODEL, f"sqlite:///{tmp_path}/no.db")
    assert not (tmp_path / "no.db").exists()
    path = database()
    assert "is an input" in refused("import", "casbin", MODEL, f"sqlite:///{path}", "-o", path)


def test_a_row_is_named_by_its_id(database, refused):
    path = database("INSERT INTO casbin_rule (id, ptype, v0) VALUES (17, 'p', 'ann')")
    assert "this line has 1\n  id 17: p, ann\n" in refused("import", "casbin", MODEL, path)


def test_a_comma_in_a_cell(database, imported, refused):
    path = database("UPDATE casbin_rule SET v1 = 'x, y' WHERE id = 2")
    policy, said = imported("casbin", MODEL, path)
    assert (policy.check("bo", "write", "x, y"), "warning[cells]" in said) == (True, True)
    assert "this line has 4" in refused("import", "casbin", MODEL, path, "--dialect", "python")


def test_only_a_field_that_is_never_read_may_be_missing(database, write, imported, refused):
    model, path = (
        MODEL.read_text().replace("p = sub, obj, act", "p = sub, obj, act, note"),
        database(),
    )
    assert imported("casbin", write(model, "model.conf"), path)[0].check("bo", "write", "007")
    model = model.replace("r.act == p.act", "regexMatch(r.act, p.note)")
    assert "this line has 3" in refused("import", "casbin", write(model, "model.conf"), path)


@pytest.mark.parametrize(("column", "value"), [("deleted_at", "'2024-05-01'"), ("is_deleted", "1")])
def test_a_rule_that_is_marked_as_deleted(column, value, database, run, refused, expected):
    path = database(f"ALTER TABLE casbin_rule ADD {column}")
    assert run("import", "casbin", MODEL, path).stdout == expected
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(f"UPDATE casbin_rule SET {column} = {value} WHERE id = 2")
    assert "casbin_rule:2:1: error[switched-off]" in refused("import", "casbin", MODEL, path)
