"""Files as people save them give the values of the clean file, or a message with the cause."""

import datetime
import io
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from saved import read_saved, values, workbook

from mtma.errors import InputError
from mtma.files.numbers import parse

HEADER = ["id", "price", "größe (m²)", "region"]
ROWS = [
    ["007", "1250.5", "80.5", "Nord"],
    ["008", "2310.25", "120.25", "Süd"],
    ["009", "990.75", "61", "Nord"],
    ["010", "-1800", "99.5", "Süd"],
]
CLEAN = {
    "id": ["007", "008", "009", "010"],
    "price": [1250.5, 2310.25, 990.75, -1800.0],
    "größe (m²)": [80.5, 120.25, 61.0, 99.5],
    "region": ["Nord", "Süd", "Nord", "Süd"],
}


def joined(delimiter=",", cell=str, end="\n"):
    return "".join(delimiter.join(map(cell, row)) + end for row in [HEADER, *ROWS])


@pytest.fixture
def read(tmp_path):
    return partial(read_saved, tmp_path)


SAME = {
    "plain": joined(),
    "byte-order mark": joined().encode("utf-8-sig"),
    "UTF-16 with tabs": joined("\t", end="\r\n").encode("utf-16"),
    "UTF-16 with no mark": joined().encode("utf-16-be"),
    "UTF-32": joined().encode("utf-32"),
    "cp1252": joined().encode("cp1252"),
    "old Mac line ends": joined(end="\r"),
    "doubled carriage returns": joined(end="\r\r\n"),
    "split accents": joined().replace("ü", "u\u0308"),
    "decimal commas": joined(";").replace(".", ","),
    "decimal commas and tabs": joined("\t").replace(".", ","),
    "quoted decimal commas": joined(cell='"{}"'.format).replace(".", ","),
    "thousands points": joined(";").replace(".", ",").replace("1250", "1.250"),
    "thousands commas": joined().replace("-1800", '"-1,800"'),
    "thousands spaces": joined().replace("2310", "2\u00a0310"),
    "currency": joined().replace("1250.5", '"$1,250.50"').replace("-1800", '"($1,800)"'),
    "padded fields": joined(" , "),
    "trailing delimiter": joined(end=",\n") + ",,,,\n",
    "trailing delimiter below the header": joined(end=",\n").replace("region,", "region"),
    "empty columns": ",," + joined(",,").replace("\n", "\n,,"),
    "sep line": "sep=;\n" + joined(";"),
    "title and footnote": "Sales, 2024\n\n" + joined() + "\nSource: books, audited\n",
    "footnote with numbers": joined() + "Source: our books, 2023, 2024, audited\n",
    "remark set off": joined() + "\nPrices as of March 3, 2024\nAll rights reserved\n",
    "commented header": "# " + joined(),
    "commented header and spaces": "# " + joined(" ").replace("größe (m²)", '"größe (m²)"'),
    "padded title": "Sales;;;\nresponse;price;;\n" + joined(";") + "* estimated;;;\n",
    "units row": joined().replace("region\n", "region\n,EUR,m²,\n"),
    "group names above": ",money,place,place\n" + joined(),
    "labelled total": joined() + "Total,2751.5,,\n",
    "bare total": joined() + ",2751.5,361.25,\n",
    "total and mean": joined() + "Sum,2751.5,361.25,\nMean,687.9,90.3,\n",
    "subtotals": joined().replace("009", "Total,3560.75,200.75,\n009")
    + "Total,-809.25,160.5,\nTotal,2751.5,361.25,\n",
    "repeated header": joined().replace("009", ",".join(HEADER) + "\n009"),
    "markdown": "```\n" + joined(" | ").replace("region\n", "region\n--- | --- | --- | ---\n"),
    "spaces and quotes": joined(" ").replace("größe (m²)", '"größe (m²)"'),
    "aligned": "Sales report\n\n" + joined("  ", "{:>11}".format) + "\nSource: our books\n",
    "aligned decimal commas": joined("  ", "{:<11}".format).replace(".", ","),
    "another case of a label": joined().replace("61,Nord", "61,NORD."),
}


@pytest.mark.parametrize("form", SAME)
def test_a_saved_form_gives_the_clean_values(read, form):
    assert values(read(SAME[form])) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["цена", "площадь квартиры", "район города"]),
        ("cp1250", ["cena łączna", "wielkość mieszkania", "położenie"]),
        ("cp932", ["価格", "部屋の広さ", "駅からの距離"]),
        ("cp1252", ["coût", "année", "prix €"]),
    ],
)
def test_a_code_page_is_found_and_named(read, encoding, names):
    table = read((",".join(names) + "\n1,2,3\n4,5,7\n").encode(encoding), names[:1])
    assert [column.name for column in table.columns] == names
    assert encoding in table.notes[0] and "--encoding" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1 234 567", 1234567),
        ("0,125", 0.125),
        ("−12", -12),
        ("12-", -12),
        ("(12)", -12),
        ("-$12", -12),
        ("$-12", -12),
        ("12,5 €", 12.5),
        ("CHF 12", 12),
        ("1.1%", 0.011),
        ("1.5E+03", 1500),
        (".5", 0.5),
        ("１２", 12),
    ],
)
def test_written_numbers(text, value):
    assert set(parse(text).values.values()) == {value}


@pytest.mark.parametrize(
    "text", ["1,23,4", "1.2.3", "12 34", "1-2", "(12", "--1", "1_000", "10²", "<5", "=1+1", "3rd"]
)
def test_what_is_not_a_number(text):
    assert parse(text) is None


@pytest.mark.parametrize(("encoding", "town"), [("cp1251", "Нижний Новгород"), ("cp1253", "Αθήνα")])
def test_a_code_page_is_found_from_one_value(read, encoding, town):
    table = read(f"price,town\n1,{town}\n5,{town}\n".encode(encoding))
    assert values(table)["town"] == [town, town]


def test_random_tables_agree_with_pandas(read):
    rng = np.random.default_rng(0)
    for _ in range(30):
        shape = rng.integers(3, 30), rng.integers(2, 6)
        frame = pd.DataFrame(rng.normal(size=shape) * 10.0 ** rng.integers(-8, 9, shape[1]))
        frame = frame.add_prefix("v")
        sep, decimal = rng.choice([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."])
        text = frame.to_csv(sep=sep, decimal=decimal, index=False)
        expected = pd.read_csv(io.StringIO(text), sep=sep, decimal=decimal)
        pd.testing.assert_frame_equal(
            pd.DataFrame(values(read(text, ["v0"]))), expected, rtol=1e-9, atol=0
        )


def test_lines_count_titles_blank_rows_and_quoted_line_breaks(read):
    table = read('Title\n\nprice,note\n1,"two\nlines"\n\n2,a\n   \n4,"b\n\nc"\n9,d\n\nEnd.\n')
    assert table.lines == [4, 7, 9, 12]
    assert list(table.skipped) == [1, 14]


@pytest.mark.parametrize("mark", ["NA", "n/a", ".", "#N/A", "", "NaN", "-", "#DIV/0!", "inf"])
def test_missing_values_keep_a_column_numeric(read, mark):
    table = read(f"price,x\n1,{mark}\n2,{mark}\n4,{mark}\n9,5\n3,6\n")
    np.testing.assert_array_equal(values(table)["x"], [np.nan] * 3 + [5, 6])


def test_none_and_minus_can_be_categories(read):
    table = read("price,a,b\n1,none,-\n2,some,+\n4,none,-\n9,some,+\n")
    assert values(table)["a"] == ["none", "some"] * 2
    assert values(table)["b"] == ["-", "+"] * 2


def test_codes_that_differ_in_case_stay_different(read):
    text = "price,gene\n" + "".join(f"{i * i},{g}\n" for i, g in enumerate(["AA", "Aa", "aa"] * 2))
    assert set(values(read(text))["gene"]) == {"AA", "Aa", "aa"}


def test_a_category_called_average_or_total_is_data(read):
    grades = ["average", "total", "good", "total", "good", "average"]
    table = read("grade,price\n" + "".join(f"{g},{i * i + 3}\n" for i, g in enumerate(grades)))
    assert values(table)["grade"] == grades


@pytest.mark.parametrize(
    "text",
    [
        '"","price","x"\n"1",5,2\n"2",7,9\n',  # write.csv
        '"price" "x"\n"1" 5 2\n"2" 7 9\n',  # write.table
        "price\tx\n1\t5\t2\n2\t7\t9\n",
        "  price x\n1     5 2\n2     7 9\n",  # print
    ],
)
def test_row_names_from_r(read, text):
    assert values(read(text)) == {"row name": [1, 2], "price": [5, 7], "x": [2, 9]}


def test_a_value_that_is_the_responses_name_is_not_the_header(read):
    table = read(",price,kind\n1,5,cost\n2,7,price\n3,2,cost\n4,9,price\n")
    assert values(table)["price"] == [5, 7, 2, 9]


def test_a_blank_in_aligned_columns_shifts_nothing(read):
    table = read(
        "home town   price  floor area\n"
        "New York       10          55\n"
        "San Jose                   61\n"
        "New York       14          70\n"
        "San Jose       19          72\n"
    )
    read_values = values(table)
    np.testing.assert_array_equal(read_values["price"], [10, np.nan, 14, 19])
    assert read_values["floor area"] == [55, 61, 70, 72]
    assert read_values["home town"] == ["New York", "San Jose"] * 2


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("x", range(1, 13), "number"),
        ("year", range(2001, 2013), "number"),
        ("plant", range(1, 13), "id"),
        ("customerID", [9, 4, 7] * 4, "id"),
        ("octane number", [91, 95, 98] * 4, "number"),
        ("paid", [0, 1] * 6, "number"),
        ("who", "abcdefghijkl", "id"),
        ("area", ["01", "02", "10"] * 4, "text"),
        ("flag", ["TRUE", "FALSE"] * 6, "text"),
        ("sold", ["2024-01-31", "31.01.2024", "1/31/24", "31 Jan 2024"] * 3, "date"),
        ("sale date", [45306, 45325, 45372] * 4, "date"),
        ("size", [*range(20, 42, 2), "big"], "number"),
        ("size", ["007", *range(20, 42, 2)], "number"),
        ("size", [*range(20, 32, 2), *["unknown"] * 7], "mixed"),
        ("rooms", [1, 2, 3, "4+"] * 3, "mixed"),
        ("size", ["5 kg", "7 kg", "9 kg"] * 4, "number"),
        ("status", ["1. Never Married", "4. Divorced", *["2. Married"] * 4] * 2, "text"),
        ("stall", ["Market 11", "Market 12"] * 6, "text"),
        ("sold", ["1. März 2021", "2 octobre 2021", "3 September 2021"] * 4, "date"),
        ("answer", ["1 No", *["2 Yes"] * 11], "text"),
        ("notes", [""] * 12, "empty"),
    ],
)
def test_kinds_of_column(read, name, cells, kind):
    table = read(f"{name},price\n" + "".join(f"{c},{i * i}.5\n" for i, c in enumerate(cells)))
    assert table.column(name).kind == kind


def test_another_unit_is_not_mixed_in(read):
    table = read("price,w,p\n$1,5 kg,5%\n$2,7 kg,6%\n€4,900 g,7\n$9,8 kg,8%\n$3,2 kg,9%\n")
    assert [np.isnan(column).nonzero()[0].tolist() for column in values(table).values()] == [
        [2]
    ] * 3
    assert values(table)["p"][0] == 0.05


@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_an_ambiguous_number_asks_for_the_option_that_settles_it(read, delimiter):
    text = "price;x\n950;1\n1.234;5\n".replace(";", delimiter)
    with pytest.raises(InputError, match=r'"1.234" on line 3 could be 1.234 or 1234.*--decimal'):
        values(read(text))
    assert values(read(text, decimal="comma"))["price"] == [950, 1234]
    assert values(read(text, decimal="point"))["price"] == [950, 1.234]
    assert values(read(text.replace("5\n", "5,5\n")))["price"] == [950, 1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n,,\n", "is empty"),
        ("price,x\n", "no rows of data"),
        ("1,2\n3,4\n5,7\n", "line 1 holds numbers where the column names"),
        ("price,x\n1,2\n1,250,3\n4,5\n", "line 3 has 3 fields"),
        ("price,x,note\n1,2,\n1,250,3,\n4,5,\n", "line 3 has 4 fields"),
        ("id,price\n7,1,250\n8,2,310\n", "line 2 has 3 fields"),
        ('price,x,g\n1,2,a\n3,4,"b\n5,6,c\n7,9,d\n', "quotation mark on line 3"),
        ('price,x,g\n1,2,a\n3,4,"b\n5,6,c"\n7,9,d\n2,2,a\n', "quotation mark on line 3"),
        ("price x z\n1 2 3\n10 200\n4 5 6\n100 2 30\n", "line 3 does not have 3 fields"),
        ("price,x\n1,2\n3,5\n\ncost,z\n8,9\n6,1\n", "second table seems to start on line 5"),
        (b"price,x\n1.5,1\n2.5,2\n3.5,4\n" + b'"4,5",7\n"5,5",3\n', "one decimal mark"),
        ("price,größe\n1,2\n".encode() + b"3,\xe9\n", "line 3 has a byte.*--encoding"),
        (bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0 old", "save it as xlsx"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        values(read(content))


@pytest.mark.parametrize("limit", ["table.MAX_BYTES", "cells.MAX_CELLS"])
def test_size_limits(read, monkeypatch, limit):
    monkeypatch.setattr(f"mtma.files.{limit}", 10)
    with pytest.raises(InputError, match="limit of"):
        read(joined())


def test_finding_a_column_by_name(read):
    table = read("Price,Année,x,X,z,z\n1,2,3,4,5,6\n3,1,2,9,9,1\n")
    assert [table.column(name).name for name in ("price", "annee", "X")] == ["Price", "Année", "X"]
    with pytest.raises(InputError, match='Did you mean "Price"'):
        table.column("prise")
    with pytest.raises(InputError, match="more than one column"):
        table.column("z")


def test_one_column_with_decimal_commas_is_not_split(read):
    assert values(read("price\n1,5\n2,25\n")) == {"price": [1.5, 2.25]}


def test_numbers_as_column_names(read):
    assert values(read("2020,007\n1,5\n4,2\n", ["007"])) == {"2020": [1, 4], "007": [5, 2]}


def test_a_workbook_gives_the_clean_values_with_its_row_numbers(read):
    body = [[None, int(i), float(price), size, region] for i, price, size, region in ROWS]
    book = workbook(Notes=[["About price"]], Data=[["Sales"], [], [None, *HEADER], *body])
    for row in range(4, 8):
        book["Data"].cell(row, 2).number_format = "000"
    table = read(book)
    assert values(table) == CLEAN
    assert (table.sheet, table.lines) == ("Data", [4, 5, 6, 7])


def test_two_sheets_that_could_hold_the_data_need_a_choice(read):
    book = workbook(a=[["price", "x"], [1, 2]], b=[["price", "x"], [3, 4]])
    with pytest.raises(InputError, match='"a" and "b".*--sheet'):
        read(book)
    assert (
        values(read(book, sheet="B")) == values(read(book, sheet="2")) == {"price": [3], "x": [4]}
    )
    with pytest.raises(InputError, match=re.escape('no sheet "c"; the workbook has "a" and "b"')):
        read(book, sheet="c")


def test_workbook_dates_errors_and_uncalculated_formulas(read):
    day = datetime.datetime(2024, 1, 31)
    rows = [[1, day, 2], [5, day, "#N/A"], [2, day, "=1+1"], [4, day, 7]]
    table = read(workbook(a=[["price", "sold", "x"], *rows]))
    assert table.column("sold").kind == "date"
    np.testing.assert_array_equal(values(table)["x"], [2, np.nan, np.nan, 7])
    assert table.column("x").first_word() == '"=1+1" on line 4'


SHOPS = ["North,4,17", "East,9,23", "South,6,12", "West,2,31"]


@pytest.mark.parametrize(
    "lines",
    [
        [*SHOPS, "Mean,5.25,20.75", "SD,2.99,8.18"],
        [*SHOPS, "Total,21,83", "Min,2,12", "Max,9,31", "Count,4,4"],
        [*SHOPS, ",21,83", "Std. dev.,2.99,8.18"],
        [*SHOPS, "Min,2,12", "Max,9,31", "Mean,5.25,20.75"],
        ["Total,21,83", *SHOPS],
    ],
)
def test_statistics_of_the_rows_are_not_rows(read, lines):
    assert values(read("\n".join(["shop,x,price", *lines])))["price"] == [17, 23, 12, 31]


@pytest.mark.parametrize("name", ["Max", "SD"])
def test_a_last_row_named_like_a_statistic_is_data(read, name):
    assert not read("\n".join(["shop,x,price", *SHOPS, f"{name},5,20"])).skipped


def test_a_mean_above_an_unknown_label_gets_a_note(read):
    table = read("\n".join(["shop,x,price", *SHOPS, "Mean,5.25,20.75", "Skew,0.4,0.5"]))
    assert [note[:13] for note in table.notes] == ['Line 6 ("Mean']


def test_a_lone_number_that_happens_to_be_the_sum_is_data(read):
    assert values(read("x,price\n1,\n2,\n3,\n6,\n"))["x"] == [1, 2, 3, 6]


@pytest.mark.parametrize(
    ("name", "start", "kind"),
    [
        ("height", 58, "number"),
        ("Jahr", 2001, "number"),
        ("years", 1, "number"),
        ("order", 1001, "id"),
    ],
)
def test_a_first_column_that_rises_by_one_need_not_count_rows(read, name, start, kind):
    text = f"{name},price\n" + "".join(f"{start + i},{i * i}\n" for i in range(12))
    assert read(text).column(name).kind == kind


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$ 5.50", "$ -", "$ 7.25", "$-"], [5.5, 0, 7.25, 0]),
        (["5%", "0", "12%", "0", "8%"], [0.05, 0, 0.12, 0, 0.08]),
        (["M", "m", "F", "M"], ["M", "M", "F", "M"]),
    ],
)
def test_a_value_written_in_two_ways(read, cells, expected):
    text = "price,v\n" + "".join(f"{i * i},{cell}\n" for i, cell in enumerate(cells))
    assert values(read(text))["v"] == expected


def test_quarters_are_dates(read):
    assert read("price,v\n1,2020Q1\n5,2020Q2\n3,2020Q3\n2,2021Q2\n").column("v").kind == "date"


def test_a_decimal_point_that_nothing_confirms_gets_a_note(read):
    table = read("x\tprice\n1\t23.200\n5\t18.950\n3\t20.100\n")
    assert "--decimal" in table.column("price").as_numbers(table.convention)[1][0]
