import os
import shutil

import pytest

# Chromium otherwise calls its maker's servers when it starts.
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not found:
        refuse = pytest.fail if os.environ.get("CI") else pytest.skip
        refuse("the report is tested in Chromium, and no chromium is on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=found, args=_QUIET)
        yield launched
        launched.close()


class Tab:
    """A report in the browser, and what a reader does with it."""

    def __init__(self, page):
        self.page = page

    def texts(self, selector):
        """Of the matching elements that can be seen."""
        return self.page.locator(selector).locator("visible=true").all_inner_texts()

    def text(self, selector):
        (only,) = self.texts(selector)
        return only

    def switch(self, kind):
        self.page.click(f"#switches input[value={kind}]")

    def reading(self):
        checked = self.page.locator("#switches input:checked")
        return "+".join(checked.evaluate_all("inputs => inputs.map((input) => input.value)"))

    def find(self, text, name=None):
        """Searches, takes the first match, and waits for the details of `name`."""
        self.page.fill("#search", text)
        self.page.keyboard.press("Enter")
        self.wait_for(name or text)

    def wait_for(self, name):
        self.page.locator("#view:focus h3").get_by_text(name, exact=True).wait_for()

    def listed(self, title):
        return self.texts(f'#view [aria-label="{title}"] li > a')

    def boxes(self):
        return self.page.locator("#picture .label").all_text_contents()


@pytest.fixture
def show(browser, run, tmp_path):
    """Opens the report of a policy. A console message, dialog or request fails the test."""
    contexts, files, requests, complaints = [], set(), set(), []

    def open_report(policy, *options, **settings):
        path = tmp_path / f"report{len(contexts)}.html"
        result = run("report", policy, "-o", path, *options)
        assert result.exit_code == 0, result.stderr
        contexts.append(browser.new_context(offline=True, **settings))
        page = contexts[-1].new_page()
        page.set_default_timeout(20_000)
        page.on("request", lambda request: requests.add(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        files.add(path.as_uri())
        page.goto(path.as_uri())
        return Tab(page)

    yield open_report
    for context in contexts:
        context.close()
    assert complaints == []
    assert requests == files
