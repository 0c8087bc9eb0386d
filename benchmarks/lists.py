"""The first page of a filtered list, against a hand-written WHERE: python -m benchmarks.lists"""

import tempfile
from random import Random
from statistics import median

from sqlalchemy import create_engine, insert, text

from rbac_logic import Policy
from tests.support import postgres

from .figures import Target, duration, ratio, table
from .list_queries import Base, Post, WithDjango, WithSqlalchemy
from .sections import parser_for, progress, run_alone
from .timing import anew, timed

_ROWS, _TENANTS, _AUTHORS, _SHARED, _PASSES = 100_000, 100, 2_000, 20_000, 200
_REGIONS = 10  # each has a tenth of the tenants


def _posts():
    random = Random(1)
    for number in range(1, _ROWS + 1):
        author = random.randrange(_AUTHORS)
        flags = {"published": random.random() < 0.7, "locked": random.random() < 0.1}
        yield {"id": number, "tenant": f"t{author % _TENANTS}", "author": author, **flags}


def _workload():
    """The policy, and for each case its users, each with what a hand-written query must know."""
    tenants = [f"t{n}" for n in range(_TENANTS)]
    shared = Random(2).sample(range(1, _ROWS + 1), _SHARED)
    lines = [
        "role author, manager, guest",
        "grant read on post to author when resource.published or resource.author = user",
        "grant read on post to manager",
        "deny read on post to manager when resource.locked",
        f"grant read on {', '.join(f'post:{n}' for n in shared)} to guest",
    ]
    for n in range(_REGIONS):
        lines += [f"scope r{n}", f"scope {', '.join(tenants[n::_REGIONS])} within r{n}"]
    for n in range(_AUTHORS):
        lines += [f"assign {n} to author in t{n % _TENANTS}", f"assign g{n} to guest"]
        lines.append(f"assign m{n} to manager in r{n % _REGIONS}")
    passes = range(_PASSES)
    return Policy.parse("\n".join(lines)), {
        "author": [(n, tenants[n % _TENANTS]) for n in passes],
        "manager": [(f"m{n}", tenants[n % _REGIONS :: _REGIONS]) for n in passes],
        "guest": [(f"g{n}", shared) for n in passes[:20]],
    }


def _fill(url):
    engine = create_engine(url)
    with engine.begin() as connection:
        Base.metadata.create_all(connection)
        connection.execute(insert(Post), list(_posts()))
        connection.execute(text("ANALYZE"))
    engine.dispose()


def _measured(framework, case, askers):
    """Each user asks once, so nothing that is kept about a user helps."""
    by_hand, times, queries = getattr(framework, case), {"ours": [], "by hand": []}, 0
    for turn, asker in enumerate(askers):
        user, known = anew(asker)
        pages = {}
        for name in sorted(times, reverse=turn % 2):
            before = framework.queries
            where = framework.permitted if name == "ours" else by_hand
            seconds, pages[name] = timed(framework.first_page, where, user, known)
            times[name].append(seconds)
            queries = max(queries, framework.queries - before)
        assert pages["ours"] == pages["by hand"] != []
    return {"queries": queries, **{name: median(each) for name, each in times.items()}}


def _measure_on(urls):
    results = []
    for url in urls.values():
        _fill(url)
    WithDjango.configure(urls)
    for database, url in urls.items():
        for name, make in {"SQLAlchemy": WithSqlalchemy, "Django": WithDjango}.items():
            progress(f"lists, with {name} on {database}")
            policy, cases = _workload()
            framework = make(policy, database, url)
            for case, askers in cases.items():
                place = {"framework": name, "database": database, "case": case}
                results.append(place | _measured(framework, case, askers))
    return results


def measure():
    binaries = postgres.binaries()
    server = binaries and postgres.PostgresServer(binaries)
    try:
        with tempfile.TemporaryDirectory() as folder:
            urls = {"SQLite": f"sqlite:///{folder}/posts.db"}
            if server:
                urls["PostgreSQL"] = server.url().replace(":", "+psycopg:", 1)
            return _measure_on(urls)
    finally:
        if server:
            server.remove()


_CASES = {
    "author": "one tenant, published or one's own",
    "manager": "ten nested tenants, with a denial",
    "guest": f"{_SHARED:,} single ids",
}


def render(figures):
    rows = {}
    for each in figures:
        cell = f"{duration(each['ours'])}, {ratio(each['ours'] / each['by hand'])}"
        rows.setdefault(f"{each['framework']} on {each['database']}", []).append(cell)
    title = f"The first page of {_ROWS:,} rows"
    return table(title, ["time, and ratio", *_CASES.values()], [[k, *v] for k, v in rows.items()])


def targets(figures):
    for each in figures:
        what = f"a page with {each['framework']} on {each['database']}, {_CASES[each['case']]}"
        yield Target(f"{what}, against a hand-written WHERE", each["ours"] / each["by hand"], 2)
    yield Target("the most queries for a page", max(each["queries"] for each in figures), 1)


if __name__ == "__main__":
    run_alone(parser_for(__doc__), measure, render, targets)
