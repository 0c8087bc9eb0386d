import json

import pytest

from rbac_logic import Policy, PolicyError

TEXT = """\
role teller, checker
assign ida to teller
ssd tills forbids 2 of teller, checker
label ssd tills with level = High
label user ida with name = "Ida Ek", site = Oslo, site = Bergen
"""


def labels(policy):
    return [line for line in policy.dumps().splitlines() if line.startswith("label ")]


def test_labels_survive_text_and_a_store(write, run, tmp_path):
    expected = labels(Policy.parse(TEXT))
    assert len(expected) == 2 and labels(Policy.parse(Policy.parse(TEXT).dumps())) == expected
    path, url = write(TEXT), f"sqlite:///{tmp_path}/p.db"
    assert run("fmt", path).exit_code == run("init", url, "--from", path).exit_code == 0
    with Policy.open(url) as stored:
        assert labels(stored) == expected
    exported = json.loads(run("export", url, "--format", "json").stdout)["labels"]
    assert {"kind": "ssd", "name": "tills", "key": "level", "value": "High"} in exported


def test_changes():
    policy = Policy.parse(TEXT)
    policy.apply("label user ida with site = Rome\ndelete label name of user ida\ndelete ssd tills")
    policy.rename_user("ida", "ide")
    assert labels(policy) == ["label user ide with site = Rome"]
    policy.delete_user("ide")
    assert labels(policy) == []


def test_a_label_needs_its_constraint():
    with pytest.raises(PolicyError, match="did you mean tills"):
        Policy.parse(TEXT + "label ssd tils with level = Low")


def test_label_is_a_name_too():
    assert Policy.parse("role label\nassign label to label").assigned_roles("label") == {"label"}
