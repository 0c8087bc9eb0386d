"""From dated exports and a rule book to the sheet of findings: python -m benchmarks.audit"""

import csv
import tempfile
from datetime import date, timedelta
from pathlib import Path
from random import Random

from . import capped
from .figures import OVER_THE_CAP, Target, duration, ratio, table
from .sections import COMMAND, compile_package, parser_for, progress, run_alone

_ROWS, _RISKS, _FUNCTIONS, _ROLES, _CODES = 100_000, 200, 80, 2_000, 6_000
_ROLES_OF_A_USER, _CODES_OF_A_ROLE, _CODES_OF_A_FUNCTION = 5, 10, 3
_CAP_SECONDS = 180
# Only the sheet explains every finding, so its time depends on how many there are.
_SHARES_OF_SENSITIVE_ROLES = (0.15, 0.5)
_BARE, _PLAIN, _SHEETS = "plain, with no risks", "plain `validate`", ("csv", "xlsx")


def _save(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def _window(random):
    """A tenth have ended, a tenth will, and one in fifty has yet to start."""
    today, draw = date.today(), random.random()
    start = today - timedelta(random.randrange(400, 2_000))
    if draw < 0.02:
        return today + timedelta(random.randrange(1, 90)), date.max
    if draw < 0.22:
        return start, today + timedelta(random.randrange(-365, 365))
    return start, date.max


def write_audit(folder, rows, share):
    """The plain policy has no dates, and states the same risks in the language."""
    random = Random(1)
    roles = [f"Z_ROLE_{n}" for n in range(_ROLES)]
    codes = {f"F{n}": [f"S{n}_{i}" for i in range(_CODES_OF_A_FUNCTION)] for n in range(_FUNCTIONS)}
    grants = [(r, f"T{n}") for r in roles for n in random.sample(range(_CODES), _CODES_OF_A_ROLE)]
    for role in random.sample(roles, int(share * _ROLES)):
        grants.append((role, random.choice(codes[random.choice(list(codes))])))
    _save(folder / "grants.csv", ["Role", "Permission"], grants)
    users = (f"U{n}" for n in range(rows // _ROLES_OF_A_USER))
    pairs = [(user, role) for user in users for role in random.sample(roles, _ROLES_OF_A_USER)]
    _save(folder / "plain.csv", ["User", "Role"], pairs)
    dated = ((*pair, *_window(random)) for pair in pairs)
    _save(folder / "dated.csv", ["User", "Role", "Valid from", "Valid to"], dated)

    risks = [(f"P{n}", *random.sample(list(codes), 2)) for n in range(_RISKS)]
    header = "Risk ID,Description,Level,Function A,Permissions A,Function B,Permissions B"
    book = (
        (risk, f"{a} with {b}", "High", a, ", ".join(codes[a]), b, ", ".join(codes[b]))
        for risk, a, b in risks
    )
    _save(folder / "book.csv", header.split(","), book)
    loads = 'load grants from "grants.csv"\nload assignments from "{}.csv"\n'
    (folder / "dated.rbac").write_text(loads.format("dated") + 'load conflicts from "book.csv"\n')
    lines = [f"duty {f} is {', '.join(f'use on {c}' for c in own)}" for f, own in codes.items()]
    lines += [f"conflict {risk} forbids 2 of duty {a}, duty {b}" for risk, a, b in risks]
    (folder / "bare.rbac").write_text(loads.format("plain"))
    (folder / "plain.rbac").write_text(loads.format("plain") + "\n".join(lines) + "\n")


def _measured(folder, rows, share):
    write_audit(folder, rows, share)
    dated = [COMMAND, "validate", folder / "dated.rbac"]
    commands = {_BARE: [COMMAND, "validate", folder / "bare.rbac"]}
    commands[_PLAIN] = [COMMAND, "validate", folder / "plain.rbac"]
    commands |= {kind: [*dated, "-o", folder / f"findings.{kind}"] for kind in _SHEETS}
    commands["repair"] = [COMMAND, "repair", folder / "dated.rbac"]
    runs = capped.in_turns(commands, _CAP_SECONDS, statuses=(0, 1))
    sheet = folder / "findings.csv"
    findings = len(sheet.read_text().splitlines()) - 1 if runs["csv"] else 0
    return {"findings": findings, "times": {k: run and run["time"] for k, run in runs.items()}}


def measure(rows):
    compile_package()
    cases = []
    for share in _SHARES_OF_SENSITIVE_ROLES:
        progress(f"audit, with {share:.0%} of the roles in a function")
        with tempfile.TemporaryDirectory() as folder:
            cases.append(_measured(Path(folder), rows, share))
    return {"rows": rows, "cases": cases}


def _against_plain(case, kind):
    times = case["times"]
    return times[kind] / times[_PLAIN] if times[kind] and times[_PLAIN] else None


def render(figures):
    header = [
        "findings",
        _BARE,
        _PLAIN,
        "sheet as CSV",
        "as xlsx",
        "`repair`",
        "CSV, ratio",
        "xlsx, ratio",
    ]
    rows = [
        [
            f"{case['findings']:,}",
            *(duration(time) if time else OVER_THE_CAP for time in case["times"].values()),
            *(ratio(_against_plain(case, kind)) for kind in _SHEETS),
        ]
        for case in figures["cases"]
    ]
    return table(f"An audit of {figures['rows']:,} dated rows", header, rows)


def targets(figures):
    for case in figures["cases"]:
        for kind in _SHEETS:
            what = f"{case['findings']:,} findings as {kind}, against the plain table's `validate`"
            yield Target(what, _against_plain(case, kind), 3)


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--rows", type=int, default=_ROWS, help="how many assignments")
    run_alone(parser, measure, render, targets)
