from benchmarks.report import table


def row(title, by_size):
    [line] = [line for line in table(by_size).splitlines() if title in line]
    return line.strip("| ").split(" | ")[1:]


def test_pages_are_compared_only_with_those_of_a_smaller_book():
    small = {"pages": {"home": [10, 10], "search": [10, 10]}}
    large = {"pages": {"home": [20, 20], "search": [21, 21], "notice": [30, 30]}}
    assert row("later loads", {100: large}) == [
        "no smaller book to compare with; slowest 30 ms (notice)"
    ]
    assert row("later loads", {10: small, 100: large})[1].startswith("1 of 2 within 2×")


def test_a_page_is_set_against_the_other_commit():
    figures = {
        "deadlines": {"calendar": {"after a write": 60}},
        "other deadlines": {"calendar": {"after a write": 80}},
    }
    assert row("**The calendar**", {10: figures}) == ["60 ms; 0.75× the other's 80 ms"]


def test_a_command_is_set_against_the_other_commit():
    figures = {"bill 1": {"seconds": 3, "megabytes": 90}, "other bill 1": {"seconds": 4}}
    assert row("**Bill**", {10: figures}) == ["3.0 s, 90 MB; 0.75× the other's 4.0 s"]


def test_each_book_has_its_own_gain_over_first_fit():
    def promised(ours, greedy):
        return {"allocated": {"promised": ours}, "greedy": {"promised": greedy}}

    figures = promised(1000, 1000) | {"contested": promised(900, 750)}
    rows = [line for line in table({10: figures}).splitlines() if "as promised" in line]
    assert [line.split(" | ")[1] for line in rows] == [
        "1,000 against 1,000: +0.000% |",
        "900 against 750: +20.000% |",
    ]
