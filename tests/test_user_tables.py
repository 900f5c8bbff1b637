"""Users' tables, however they were saved, and the matching of their names to channels."""

import csv

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavesim import InputError
from wavesim.formats.delimited import read_rows
from wavesim.formats.name_matching import match_names
from wavesim.formats.user_tables import read_table

COLUMNS = {"file": ("file", "path"), "who": ("participant",), "group": ("group",)}
PLAIN = [("a.edf", "1", "old"), ("b.edf", "2", "young")]


def read(path):
    return read_table(path, COLUMNS, ("file", "who"))


def cells(table):
    return [tuple(row.cells[key] for key in COLUMNS) for row in table.rows]


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for span in merged:
        sheet.merge_cells(span)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        "file,participant,group\na.edf,1,old\nb.edf,2,young\n",
        "\ufeffsep=;\r\n GROUP ;Path;Participant\r\nold;a.edf;1\r\n;;\r\nyoung;b.edf;2",
        "Each file and participant\nA title, with, commas\nfile\tparticipant\tgroup\n"
        "a.edf\t1\told\nfile\tparticipant\tgroup\nb.edf\t2\tyoung\n",
        "#file participant group\na.edf   1 old\nb.edf 2 young\n",
        "# file, participant\nfile,participant,group\na.edf,1,old\n# a remark\nb.edf,2,young\n",
        "runs\tfile\tparticipant\tgroup\n1 2\ta.edf\t1\told\n1\tb.edf\t\u200b2\u00a0\tyoung\n",
        'file,participant,notes,group\na.edf,1,"slept,\nthen woke",old\nb.edf,2,5\'9",young\n',
        "File,participant\nfile,participant,group\na.edf,1,old\nb.edf,2,young\n",
        ",file,participant,group\n0,a.edf,1,old\n1,b.edf,2,young\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_typed(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-8", newline="")
    assert cells(read(tmp_path / "t.csv")) == PLAIN


@given(
    st.lists(st.tuples(*[st.text('ab1#%/;,\t" é-=', min_size=1)] * 3), min_size=1, max_size=5),
    st.sampled_from("\t;,"),
)
def test_whatever_the_csv_module_writes_is_a_row_or_is_said(tmp_path_factory, rows, delimiter):
    rows = [PLAIN[0], *(tuple(cell.strip() or "x" for cell in row) for row in rows)]
    path = tmp_path_factory.mktemp("table") / "t.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("file", "participant", "group"), *rows])
    table = read(path)
    kept = [row for row in rows if row in cells(table)]
    assert cells(table) == kept
    assert len(rows) - len(kept) == len(table.skipped)
    assert all(row[0][0] in "#%/" and " " in row[0] for row in rows if row not in kept)


def test_all_that_is_not_read_is_said(tmp_path):
    text = "My study\nfile,participant,Eyes,\n#1.edf,1,open,x\n# b.edf,2,shut\n%c.edf,3,shut\n"
    (tmp_path / "t.csv").write_text(text)
    table = read(tmp_path / "t.csv")
    assert [row.cells["file"] for row in table.rows] == ["#1.edf", "%c.edf"]
    assert table.notes() == [
        "Not read as rows of t.csv: line 1 ('My study'), line 4 ('# b.edf 2 shut').",
        "These columns of t.csv were not used: eyes, column 4.",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("Title\nfile;who\na;1", "line 2: needs the column 'participant'; it has file, who"),
        ("file,path,participant\na,b,1", "two columns for the file: 'file' and 'path'"),
        ("file,participant\na,1,5", "line 2: has more cells than the 2"),
        ('file,participant,group\na,1,"\nb,2,"\n', "line 2: has a quote that is not closed"),
        ('file,participant,group\na,",x\nb,",y\n', "line 2: has a quote that is not closed"),
        ("file,participant\na,1\nParticipant,File\n2,b", "line 3: repeats the header"),
        ("file participant group\na 1 x\nb  y", "line 3: lacks a cell"),
        ('file,participant\na,"1', "line 2: has a quote that is not closed"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.csv")


def test_a_workbook_gives_the_sheet_with_the_header_and_fills_merged_cells(tmp_path):
    rows = [[None, "My study"], [], [None, "File", "Participant", "Group"]]
    rows += [[None, "a.edf", 1, "old"], [None, "b.edf", 2.0]]
    path = workbook(tmp_path / "t.xlsx", ["D4:D5"], Readme=[["Hello"]], Design=rows)
    table = read(path)
    assert cells(table) == [("a.edf", "1", "old"), ("b.edf", "2", "old")]
    assert table.rows[1].where == f"{path}, row 5"
    assert table.skipped == ["row 1 ('My study')", "the sheet 'Readme'"]


def test_a_formula_without_a_result_is_refused(tmp_path):
    path = workbook(tmp_path / "t.xlsx", One=[["file", "participant"], ["a.edf", "=1+1"]])
    with pytest.raises(InputError, match="formula without a result in B2"):
        read(path)


def test_names_may_all_start_like_comments(tmp_path):
    (tmp_path / "t.csv").write_text("participant,file\n# 1,a\n# 2,b\n")
    assert cells(read(tmp_path / "t.csv")) == [("a", "# 1", ""), ("b", "# 2", "")]


def test_a_workbook_of_numbers_keeps_every_digit_and_a_broken_one_is_refused(tmp_path):
    path = workbook(tmp_path / "t.xlsx", One=[["Fz", 0.123456789012345, -2e-7]])
    (row,) = read_rows(path, 10**6)
    assert (row.cells[0], row.number(1), row.number(2)) == ("Fz", 0.123456789012345, -2e-7)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="cannot be read as a spreadsheet"):
        read_rows(path, 10**6)


def test_a_row_of_numbers_that_is_taken_for_a_comment_is_said(tmp_path):
    (tmp_path / "t.csv").write_text("# name,x,y,z\nFz,0,1,2\n#2,3,4,5\nCz,6,7,8\n")
    with pytest.warns(UserWarning, match="line 3 on were taken for comments: #2"):
        assert len(read_rows(tmp_path / "t.csv", 1000)) == 2


@pytest.mark.parametrize(
    ("names", "listed", "expected"),
    [
        ("MLC11-4408,UPPT001", "UPPT001,MLC11", "MLC11,UPPT001"),
        ("MLC11-4408", "MLC11-2908", "MLC11-2908"),
        ("MEG 0111,EEG Fp1-REF,T3", "MEG0111,FP1,T7", "MEG0111,FP1,T7"),
        ("G1_raw,G2_raw,G3_raw", "G3,G2,G1", "G1,G2,G3"),
        ("Fp1,Fp2,Cz", "Fp1-M1,Fp2-M1,Cz-M1", "Fp1-M1,Fp2-M1,Cz-M1"),
        ("T3,T7", "T7,T3", "T3,T7"),
        ("G1-G2,G2-G3,G3-G4", "G1,G2,G3,G4", ",,"),
        ("MLC11-4408,MLC11-2908", "MLC11", ","),
        ("Fp1-0,Fp1-1", "Fp1", ","),
        ("A-1,B-1,C-1", "A-2,B-2,C-2", ",,"),
        ("MEG-001", "MEG-002", ""),
    ],
)
def test_names_match_only_where_that_is_unambiguous(names, listed, expected):
    matches = match_names(names.split(","), listed.split(","))
    assert [matches.get(name, "") for name in names.split(",")] == expected.split(",")
