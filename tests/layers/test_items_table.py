"""Tables of items as people save them."""

import openpyxl
import pytest

from lotsim.models.items_table import read_items
from lotsim.sim.errors import InputError

WANTED = {"D", "h", "setup_time"}
PLAIN = "item,D,h,setup_time\nbolt,1200,0.25,2\nnut,800,1.5,3\n"


def read(folder, text, encoding="utf-8", **options):
    (folder / "items.csv").write_text(text, encoding=encoding)
    return read_items({"file": "items.csv", **options}, folder, WANTED)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("item;D;h;setup_time\r\nbolt;1.200;0,25;2\r\nnut;800;1,5;3\r\n", "utf-8-sig"),
        (
            "SKU\tD (units/year)\tH\tSetup time\nbolt\t1200\t$0.25\t2\nnut\t800\t$1.50\t3\n",
            "utf-16",
        ),
        (f"Stock list\n\n{PLAIN}Total,2000,,\n\nSource: the buyer\n", "utf-8"),
        (",item,supplier,D,h,setup_time\n0,bolt,Acme,1200,.25,2\n1,nut,,800,1.5,3\n", "utf-8"),
    ],
    ids=["decimal commas", "worded headers", "title and total", "an index and a text column"],
)
def test_the_usual_forms_give_the_same_table(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert table.names == ("bolt", "nut")
    assert table.columns == {"D": (1200, 800), "h": (0.25, 1.5), "setup_time": (2, 3)}


def test_a_workbook_and_a_list_of_tables_give_it_too(tmp_path):
    table, book = read(tmp_path, PLAIN), openpyxl.Workbook()
    for row in [list(table.as_data()[0]), *(list(row.values()) for row in table.as_data())]:
        book.active.append(row)
    book.save(tmp_path / "items.xlsx")
    assert read_items("items.xlsx", tmp_path, WANTED) == table
    assert read_items(table.as_data()) == table


def test_symbols_that_differ_in_case_keep_their_columns(tmp_path):
    (tmp_path / "items.csv").write_text("item,h,H\n7001,1,2\n7002,3,4\n")
    table = read_items("items.csv", tmp_path, {"h", "H"})
    assert (table.names, table.columns) == (("7001", "7002"), {"h": (1, 3), "H": (2, 4)})


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("pin,,1,1", "'D'.*'pin' missing"),
        ("pin,5,1", "'setup_time'.*'pin' missing"),
        ("pin,,,", "'pin' are missing"),
        ("pin,many,1,1", "'many' is not a number"),
        (",5,1,1", "name is missing"),
        ("Bolt,5,1,1", "'Bolt' is repeated from line 2"),
    ],
)
def test_a_fault_names_its_row(tmp_path, row, cause):
    with pytest.raises(InputError, match=f"items.csv, line 4.*{cause}"):
        read(tmp_path, f"{PLAIN}{row}\n")


@pytest.mark.parametrize(
    ("row", "cause"), [({"item": "b"}, "D is missing"), ({"item": "a", "D": 2}, "repeated")]
)
def test_a_fault_in_a_list_of_tables_names_its_row(row, cause):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        read_items([{"item": "a", "D": 1}, row])


def test_an_ambiguous_number_asks_for_the_decimal_mark(tmp_path):
    text = "item;D\nbolt;1.200\nnut;800\n"
    with pytest.raises(InputError, match=r"ambiguous.*decimal ="):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal="comma").columns["D"] == (1200, 800)
