import json
import random
import re
from itertools import combinations
from xml.etree import ElementTree

import pytest

from support.generate import random_model
from support.model import KINDS
from support.paths import EXAMPLES

PURCHASING = EXAMPLES / "purchasing.rbac"
SMALL = """
role clerk, payer
role lead inherits clerk
assign ann to lead
ssd apart forbids 2 of clerk, payer
dsd shifts forbids 2 of lead, payer
"""
SVG = "{http://www.w3.org/2000/svg}"


def chain(length):
    return "role r0\n" + "".join(f"role r{i + 1} inherits r{i}\n" for i in range(length))


@pytest.fixture
def graph(run):
    def draw(*arguments):
        result = run("graph", *arguments)
        assert (result.exit_code, result.stderr) == (0, "")
        return result.stdout

    return draw


def groups(svg, kind):
    found = ElementTree.fromstring(svg).iter(f"{SVG}g")
    return [group for group in found if kind in group.get("class").split()]


def boxes(svg):
    """For each label: left, top, right and bottom."""
    found = {}
    for node in groups(svg, "node"):
        x, y = map(float, re.findall(r"-?[\d.]+", node.get("transform")))
        width, height = (float(node.find(f"{SVG}rect").get(side)) for side in ("width", "height"))
        found[node.find(f"{SVG}text").text] = (x, y, x + width, y + height)
    return found


def test_dot_has_the_edges_and_the_sets(graph, write):
    dot = graph(write(SMALL))
    assert re.findall(r'"(.+)" -> "(.+?)"', dot) == [
        ("lead", "clerk"),
        ("clerk", " SSD apart"),
        ("payer", " SSD apart"),
        ("lead", " DSD shifts"),
        ("payer", " DSD shifts"),
    ]
    assert 'label="SSD apart\\nforbids 2 of 2 roles"' in dot


def test_mermaid_has_the_user_the_edges_and_the_sets(graph, write):
    lines = graph(write(SMALL), "--format", "mermaid", "--user", "ann").splitlines()
    assert [line.strip() for line in lines if "look" not in line] == [
        "flowchart TD",
        'role0("clerk")',
        'role1("lead")',
        'user(["ann<br>user"])',
        'set0{{"SSD apart<br>forbids 2 of 2 roles<br>not shown#58; payer"}}',
        'set1{{"DSD shifts<br>forbids 2 of 2 roles<br>not shown#58; payer"}}',
        "role1 --> role0",
        "user ==> role1",
        "role0 -.- set0",
        "role1 -.- set1",
    ]


@pytest.mark.parametrize("seed", range(6))
def test_svg_puts_seniors_above_juniors_and_no_box_on_another(graph, write, seed):
    model = random_model(random.Random(seed), "multi", KINDS)
    svg = graph(write(model.text()), "--format", "svg")
    drawn = boxes(svg)
    sets = {f"SSD {name}" for name in model.ssd} | {f"DSD {name}" for name in model.dsd}
    assert set(drawn) == model.roles | sets
    assert len(groups(svg, "inherits")) == len(model.edges)
    assert all(drawn[senior][3] < drawn[junior][1] for senior, junior in model.edges)
    for a, b in combinations(drawn.values(), 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_focus_on_a_role(graph, engine):
    assert json.loads(graph(PURCHASING, "--role", "payer", "--json", "--engine", engine)) == {
        "roles": ["employee", "payer", "treasurer"],
        "inherits": [["payer", "employee"], ["treasurer", "payer"]],
        "sets": [{"kind": "dsd", "name": "one_hat", "n": 2, "roles": ["approver", "payer"]}],
        "role": "payer",
        "user": None,
        "assigned": [],
        "authorized": [],
    }


@pytest.mark.parametrize(
    ("reading", "shaded"),
    [("user", ["employee", "requester", "team_lead"]), ("permission", ["team_lead"])],
)
def test_focus_on_a_user_shades_what_the_reading_authorizes(graph, reading, shaded):
    svg = graph(PURCHASING, "--user", "tom", "--inheritance", reading, "--format", "svg")
    assert set(boxes(svg)) == {"tom", "team_lead", "requester", "employee", "SSD four_eyes"}
    assert [node.find(f"{SVG}text").text for node in groups(svg, "lit")] == shaded


@pytest.mark.parametrize(
    ("name", "dot", "mermaid", "svg"),
    [
        ("<b>&lt;", "<b>&amp;lt;", "#60;b#62;#38;lt#59;", "<b>&lt;"),
        ('a"];\\N', 'a\\"];\\\\N', "a#34;#93;#59;#92;N", 'a"];\\N'),
        ("a\n\0", '\\"a\\\\n\\\\u0000\\"', "#34;a#92;n#92;u0000#34;", '"a\\n\\u0000"'),
        ("direction LR", "direction LR", "direction#32;LR", "direction LR"),
        ("Größe 漢", "Größe 漢", "Größe 漢", "Größe 漢"),
    ],
)
def test_names_stay_text(graph, write, name, dot, mermaid, svg):
    policy = write(f"role {json.dumps(name)}")
    assert f'[label="{dot}"];' in graph(policy)
    assert f'  role0("{mermaid}")\n' in graph(policy, "--format", "mermaid")
    assert list(boxes(graph(policy, "--format", "svg"))) == [svg]


@pytest.mark.parametrize(
    ("name", "start"), [("g.SVG", "<svg"), ("g.mmd", "flowchart"), ("g.gv", "digraph")]
)
def test_the_file_name_chooses_the_format(graph, write, tmp_path, name, start):
    assert graph(write(""), "-o", tmp_path / name) == ""
    assert (tmp_path / name).read_text().startswith(start)


def test_the_longest_chain_allowed_fits_the_layouts_stack(graph, write):
    assert len(boxes(graph(write(chain(600)), "--format", "svg"))) == 601


@pytest.mark.parametrize(
    ("length", "options", "cause"),
    [
        (601, [], "601 lines, and SVG is limited to 600"),
        (600, ["--time-limit", "0.001"], "the layout stopped at the time limit of 0.001 s"),
    ],
)
def test_svg_stops_at_its_limits(run, write, tmp_path, length, options, cause):
    result = run("graph", write(chain(length)), "-o", tmp_path / "g.svg", *options)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert not (tmp_path / "g.svg").exists()


def test_too_much_for_mermaid_is_a_warning(run, write):
    result = run("graph", write(chain(501)), "--format", "mermaid")
    assert (result.exit_code, result.stdout.count("-->")) == (0, 501)
    assert "Mermaid draws at most 500 lines" in result.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--role", "payor"], "there is no role payor; did you mean payer?"),
        (["--user", "payer"], "there is no user payer"),
        (["--role", ""], "cannot be empty"),
        (["--role", "payer", "--user", "lee"], "give one"),
        (["--json", "--format", "svg"], "give one"),
    ],
)
def test_bad_options(run, options, cause):
    result = run("graph", PURCHASING, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr
