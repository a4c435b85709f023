import pytest

from cosim.foundations.reporting.page import Page, Section


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("Run `cosim compare` next.", "Run <code>cosim compare</code> next."),
        ("`<b>` and <b>", "<code>&lt;b&gt;</code> and &lt;b&gt;"),
        ("Bob`s log", "Bob`s log"),
    ],
)
def test_a_command_in_backticks_is_shown_as_code(words, shown):
    page = Page("", words, [Section("", [words])], [words], warnings=[f"Mind: {words}"])
    assert page.fragment().count(shown) == 4
