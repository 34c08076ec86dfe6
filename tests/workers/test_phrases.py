from workers.phrases import counted, listed, some


def test_a_list_joins_its_last_name_and_counts_those_beyond_the_most():
    assert [listed("abcde"[:size], 4) for size in range(6)] == [
        "",
        "a",
        "a and b",
        "a, b and c",
        "a, b, c and d",
        "a, b, c and 2 more",
    ]
    assert listed("ab", last="or") == "a or b"


def test_a_noun_agrees_with_its_number():
    assert [counted(1, "bid"), counted(1200, "bid"), counted(0, "branch", "branches")] == [
        "1 bid",
        "1,200 bids",
        "0 branches",
    ]
    assert [some("node", "a"), some("branch", "ab", "branches")] == ["node a", "branches a and b"]
