import pytest

from tests.browser.console.steps import AXE


@pytest.fixture
def page(browser):
    """A page that fails its test on a script error or a breach of the content security policy."""
    faults = []
    with browser.new_context() as context:
        context.add_init_script(path=AXE)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        yield page
    assert faults == []
