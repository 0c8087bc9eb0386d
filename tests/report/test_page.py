"""The report in Chromium. The `show` fixture fails a test on a console error or a request."""

import json

import pytest

from support.paths import EXAMPLES, outside_data

PURCHASING = EXAMPLES / "purchasing.rbac"
CLEAN = "Every constraint holds, and no user can get round one."


def test_switches_show_what_changes(show):
    tab = show(PURCHASING)
    assert tab.texts("h2")[0] == "Findings"
    assert (tab.reading(), tab.text(".verdict"), tab.texts(".card")) == ("UI+PI+AI", CLEAN, [])

    tab.switch("AI")
    assert tab.text(".verdict") == "The policy has 1 bypass."
    assert tab.text("#status").startswith("What if: UI+PI instead of UI+PI+AI.")
    card = tab.text("#finding-dsd-bypass .card[data-state=new]")
    assert "lee can use 2 by activating finance_manager, treasurer" in card
    assert "treasurer > payer" in card
    assert tab.texts("#constraints .badge") == ["holds", "1 bypass", "holds", "holds"]
    assert tab.page.locator("#picture .failing .label").text_content() == "DSD one_hat"
    assert tab.text("th.current button") == "UI+PI"

    tab.find("tom")
    tab.switch("UI")
    assert tab.texts('[aria-label="Authorized for"] [data-state=gone] > a') == [
        "employee",
        "requester",
    ]
    tab.switch("PI")
    assert tab.reading() == "PI"
    assert tab.text("#status").endswith("At least one kind of inheritance stays on.")

    tab.page.click("#reset")
    assert (tab.reading(), tab.text(".verdict")) == ("UI+PI+AI", CLEAN)


def test_the_details_stay_in_view_while_the_switches_are_used(show):
    tab = show(PURCHASING)
    tab.find("lee")
    for kind in ("AI", "UI", "AI", "UI"):
        tab.page.focus(f"#switches input[value={kind}]")
        tab.page.keyboard.press("Space")
        bar, heading = (tab.page.locator(s).bounding_box() for s in ("#bar", "#explore h2"))
        assert heading["y"] - bar["height"] == pytest.approx(12, abs=3)


def test_a_violation_that_becomes_a_bypass_is_shown_as_gone(show):
    tab = show(EXAMPLES / "point_f.rbac", "--inheritance", "user,permission")
    assert "--inheritance overrode the policy's setting" in tab.text("header")
    assert tab.text(".verdict") == "The policy has 1 violation."
    tab.switch("UI")
    assert "Static separation of duty is violated: 1 gone" in tab.texts(".changes li")
    assert "Static separation of duty is bypassed: 1 new" in tab.texts(".changes li")
    assert len(tab.texts("#finding-ssd [data-state=gone]")) == 1


def test_activation_cannot_be_switched_on_without_multi_role_sessions(show):
    tab = show(EXAMPLES / "figure3.rbac", "--sessions", "single", "--inheritance", "user")
    assert tab.page.is_disabled("#switches input[value=AI]")
    assert tab.texts("#comparison button") == ["UI", "PI", "UI+PI"]


def test_search_finds_users_roles_and_permissions(show):
    tab = show(PURCHASING)
    tab.find("MARIA", "maria")
    assert tab.listed("Authorized for") == ["approver", "employee", "finance_manager"]
    tab.find("payer")
    assert tab.listed("Authorized users") == ["lee"]
    assert sorted(tab.boxes()) == ["DSD one_hat", "employee", "payer", "treasurer"]
    tab.find("invoice approve", "approve on invoice")
    assert tab.listed("Users who can use it") == ["lee", "maria"]
    tab.page.go_back()
    tab.wait_for("payer")
    tab.page.fill("#search", "nobody")
    assert tab.text("#match-count") == "Nothing matches"


def test_search_prefers_the_start_of_a_word(show, write):
    tab = show(write("role roles/firestore.admin, roles/store.admin, store.admins, store.admin"))
    tab.page.fill("#search", "store.admin")
    expected = ["store.admin", "store.admins", "roles/store.admin", "roles/firestore.admin"]
    assert tab.texts("#matches bdi") == expected


def test_the_page_and_the_matches_fit_the_window(show):
    tab = show(PURCHASING)
    tab.page.fill("#search", "e")
    for width in (360, 700, 920, 1100):
        tab.page.set_viewport_size({"width": width, "height": 800})
        matches = tab.page.locator("#results").bounding_box()
        assert 0 <= matches["x"] <= width - matches["width"]
        assert tab.page.evaluate("document.documentElement.scrollWidth") <= width


def test_everything_works_by_keyboard(show):
    tab = show(PURCHASING)
    keys = tab.page.keyboard

    def tab_to(selector):
        for _ in range(40):
            keys.press("Tab")
            if tab.page.locator(f"{selector}:focus-visible").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("input[value=AI]")
    keys.press("Space")
    assert tab.reading() == "UI+PI"
    tab_to("#finding-dsd-bypass summary")
    keys.press("Enter")
    assert tab.texts("#finding-dsd-bypass .card") == []
    tab_to('#picture a[aria-label^="payer"]')
    keys.press("Enter")
    tab.wait_for("payer")

    keys.type("/appro")
    assert tab.texts("#matches bdi") == ["approver", "approve on invoice"]
    keys.press("Escape")
    assert tab.texts("#matches li") == []
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        keys.press(key)
    tab.wait_for("approve on invoice")
    tab_to('[data-reading="0"] button')
    keys.press("Enter")
    assert tab.reading() == "UI"
    for _ in range(15):
        keys.press("Shift+Tab")
        bar, focused = (tab.page.locator(s).bounding_box() for s in ("#bar", ":focus"))
        assert focused["y"] >= bar["y"] + bar["height"], "the bar hides the focus"


NAMES = [
    "<img src=x onerror=alert(1)>",
    "</script><script>alert(2)</script>",
    "<!--<script>",
    "<b>&amp; $data",
    "__proto__",
]


def test_names_like_markup_are_shown_as_text(show, write):
    lines = []
    for name in map(json.dumps, NAMES):
        lines.append(f"role {name}\nassign {name}, ann to {name}")
        lines.append(f"grant {name} on {name} to {name}")
    first, second = map(json.dumps, NAMES[:2])
    lines.append(f"ssd {first} forbids 2 of {first}, {second}")
    lines.append(f"forbid {second} :- assigned(U, {second}).")
    tab = show(write("\n".join(lines), "<i>.rbac"))

    assert tab.text("h1") == "<i>.rbac"
    assert tab.boxes().count(f"SSD {NAMES[0]}") == 1
    assert set(NAMES) < set(tab.boxes())
    assert NAMES[1] in tab.text("#finding-ssd .routes")
    assert tab.texts("#constraints tbody th") == NAMES[:2]
    for name in NAMES:
        tab.find(name)
        assert tab.listed("Assigned roles") == [name]
        assert tab.listed("Permissions") == [f"{name} on {name}"]
    assert tab.page.locator("img, i, main b").count() == 0
    assert tab.page.locator("script").count() == 2


def test_a_large_hierarchy_is_shown_by_neighbourhoods(show, write):
    lines = [f"role r{i} inherits r{(i - 1) // 3}" for i in range(1, 122)]
    grants = ", ".join(f"doc{i}" for i in range(25))
    tab = show(write("\n".join(["role r0", *lines, f"grant read on {grants} to r0"])))
    assert tab.text("#caption").startswith("The neighbourhood of r1, of 122 roles.")
    assert len(tab.boxes()) == 40
    tab.find("r120")
    assert set(tab.boxes()) == {"r120", "r39", "r12", "r3", "r0"}
    tab.page.click('#picture a[aria-label^="r39"]')
    tab.wait_for("r39")
    assert {"r118", "r119", "r120"} < set(tab.boxes())

    assert len(tab.listed("Permissions")) == 10
    tab.page.click('[aria-label="Permissions"] button')
    assert len(tab.listed("Permissions")) == 25
    tab.page.fill('[aria-label="Filter: Permissions"]', "doc24")
    assert tab.listed("Permissions") == ["read on doc24"]


def test_print_has_every_violation_and_only_the_first_warnings(show, write):
    users, idle = (", ".join(f"{prefix}{i}" for i in range(12)) for prefix in ("u", "idle"))
    tab = show(write(f"role a, b, {idle}\nassign {users} to a, b\nssd s forbids 2 of a, b"))
    assert len(tab.texts("#finding-ssd .card")) == 5
    tab.page.emulate_media(media="print")
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert len(tab.texts("#finding-ssd .card")) == 12
    assert len(tab.texts("#finding-role-without-users .card")) == 5
    assert tab.texts(".unprinted") == [f"{n} more are in the HTML file." for n in (7, 9)]
    assert tab.texts("input, nav, button.more") == []


def test_without_scripts_the_findings_in_force_are_shown(show):
    tab = show(PURCHASING, "--inheritance", "user,permission", java_script_enabled=False)
    assert tab.text(".verdict") == "The policy has 1 bypass."
    assert tab.texts("input") == []


def test_a_hierarchy_over_the_limit_leaves_out_only_inherited_access(show):
    tab = show(PURCHASING, "--max-rows", 12)
    assert "--max-rows raises that" in tab.text("#explore > .limit")
    tab.find("approver")
    assert tab.listed("Granted") == ["approve on invoice"]
    assert tab.listed("Permissions") == []
    tab.switch("AI")
    assert tab.text(".verdict") == "The policy has 1 bypass."


def test_an_empty_policy(show, write):
    tab = show(write(""))
    assert "no constraints" in tab.text(".verdict")
    assert tab.text("#caption") == "The policy has no roles."


def test_the_gcp_catalogue(show):
    tab = show(outside_data("gcp/company.rbac"))
    assert tab.text(".verdict") == "The policy has 3 violations."
    assert "of 2,391 roles" in tab.text("#caption")
    tab.find("storage.admin", "roles/storage.admin")
    tab.find("u_lead")
    assert "roles/cloudkms.admin" in tab.boxes()
    assert "Permissions 1,214" in tab.texts("#view h4")
