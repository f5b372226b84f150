"""Tables 1 to 4 as chapter 7 shows them."""

import pytest
from bs4 import BeautifulSoup

from mtma.errors import InputError
from mtma.methods import PAPER
from mtma.study import ledger, published, stored
from mtma.study.paired import Paired

SIGNS = {"within Monte Carlo error": "✓", "explained": "†", "not reproduced": "✗"}


def test_every_row_has_the_papers_line_and_ours_with_their_best_and_the_verdicts():
    page = BeautifulSoup(Paired("table <= 4")._repr_html_(), "html.parser")
    assert [cell.text for cell in page.select("th[scope=col]")] == 12 * list(PAPER)
    pairs = zip(page.select("tr.paper"), page.select("tr.ours"), strict=True)
    verdicts = ledger.load()["verdict"][:560].to_numpy().reshape(56, 10)
    sources = published.simulation_tables()[list(PAPER)], stored.load().means[list(PAPER)]
    for i, (pair, expected) in enumerate(zip(pairs, verdicts, strict=True)):
        for line, source in zip(pair, sources, strict=True):
            cells = dict(zip(PAPER, line.select("td"), strict=True))
            shown = [float(cell.text.split()[0]) for cell in cells.values()]
            assert shown == pytest.approx(source.loc[i].tolist(), abs=0.000051)
            assert cells[source.loc[i].idxmin()].u
            assert {float(marked.text) for marked in line.select("u")} == {min(shown)}
        assert [cell.text[-1] for cell in cells.values()] == [SIGNS[v] for v in expected]


def test_as_text_it_has_every_line_too():
    assert repr(Paired("table <= 4")).count("ours") == 56


@pytest.mark.parametrize("query", ["table == 5", "method == 'MMA'", "z > 0"])
def test_part_of_a_row_is_refused(query):
    with pytest.raises(InputError, match="whole rows"):
        Paired(query)
