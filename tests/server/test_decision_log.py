import json
import stat
from datetime import datetime

from rbac_logic._server.decision_log import DecisionLog
from rbac_logic._server.tokens import Tokens
from server.serving import EVALUATION, EVALUATIONS, TOKEN, bearer, question, search
from support.waiting import eventually


def entries(path, count):
    eventually(lambda: path.exists() and path.read_text().count("\n") >= count)
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_each_decision_is_a_line_without_secrets(client_of, tmp_path):
    path = tmp_path / "decisions.jsonl"
    client = client_of(decision_log=str(path), tokens=Tokens([TOKEN]))
    client.headers.update(bearer(TOKEN))
    in_session = question("lee", "pay", "invoice:2", session="lees_morning", password="hunter2")
    in_session["subject"]["properties"] = {"password": "hunter2"}
    client.post(EVALUATION, json=in_session, headers={"X-Request-ID": "r-1"})
    client.post(EVALUATIONS, json={"evaluations": [question("a\nb", "x", "y:z", roles=["r"]), {}]})
    search(client, "action", in_session)

    first, second, malformed, searched = entries(path, 4)
    assert datetime.fromisoformat(first.pop("time")).tzinfo
    assert first == question("lee", "pay", "invoice:2") | {
        "route": "evaluation",
        "request_id": "r-1",
        "in_session": True,
        "decision": True,
    }
    assert (second["subject"]["id"], second["roles"], second["decision"]) == ("a\nb", ["r"], False)
    assert malformed["context"]["error"]["status"] == 400
    assert (searched["route"], searched["results"]) == ("search/action", 2)
    assert not any(secret in path.read_text() for secret in ("lees_morning", "hunter2", TOKEN))
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_it_survives_rotation_and_reports_what_it_could_not_write(tmp_path, caplog):
    path = tmp_path / "decisions.jsonl"
    log = DecisionLog(str(path))
    path.unlink()
    path.mkdir()
    log.start()
    log.record("evaluation", b"lost", None, {"decision": False})
    eventually(lambda: "cannot write the decision log" in caplog.text)
    path.rmdir()
    log.record("evaluation", b"kept", None, {"decision": False})
    log.close()
    assert [entry["request_id"] for entry in entries(path, 1)] == ["kept"]
    assert "lacks 1 line" in caplog.text
