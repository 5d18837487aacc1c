import pytest

from aisid.tables.rows import Row
from aisid.tables.summaries import without_summaries


@pytest.mark.parametrize(
    ("table", "n_kept"),
    [
        pytest.param("a,1 b,2 c,3 mean,2 SD,1 remark", 3, id="a spread and a footnote follow"),
        pytest.param("a,1 b,2 c,3 SEM,1", 3, id="a spread alone at the foot"),
        pytest.param("SD,1 LE,2 LE,3 SD,4", 4, id="a strain of rat"),
        pytest.param("sum,1 sum,2 sum,3 a,4", 4, id="a word that heads most rows"),
        pytest.param("mean,1 SD,2", 2, id="only summaries"),
        pytest.param("a,1 b,2 c,3 ,9", 3, id="no name under names"),
        pytest.param("1,1 2,2 3,3 ,2", 3, id="a mean under numbers"),
        pytest.param("1,1 2,2 3,3 ,9", 4, id="no mean under numbers"),
    ],
)
def test_only_summaries_are_left_out(table, n_kept):
    rows = [Row(line, text.split(",")) for line, text in enumerate(table.split(), 1)]
    assert without_summaries(rows) == rows[:n_kept]
