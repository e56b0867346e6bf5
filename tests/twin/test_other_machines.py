"""Locales, shells, fonts and neighbouring files that differ from the developer's."""

import codecs
import os
import shutil
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import twin
from reports import page, workbook
from reports.csv_tables import write_table
from reports.drawing import fonts
from tests.reports import illustrative
from twin import provenance
from twin.packages import PACKAGES, ROOT
from twin.running import Runner, build, checkpoints


def python(folder, script, **env):
    (folder / "script.py").write_text(script, encoding="utf-8")
    env = os.environ | {"PYTHONPATH": str(ROOT), **env}
    return subprocess.run([sys.executable, "script.py"], cwd=folder, env=env, capture_output=True, text=True)


def test_a_case_is_saved_as_unicode_in_any_locale(tmp_path):
    script = "import twin; twin.load_case('starter').with_settings(name='Łódź').save('saved')"
    assert python(tmp_path, script, LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0").stderr == ""
    assert "name: Łódź" in (tmp_path / "saved" / "case.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(("last", "marks"), [("Lodz", 0), ("Łódź", 1)])
def test_a_table_with_accents_tells_excel_that_it_is_unicode(tmp_path, last, marks):
    types = write_table([pd.DataFrame({"site": [name]}) for name in ("Kassel", last)], path := tmp_path / "sites.csv")
    assert path.read_bytes() == codecs.BOM_UTF8 * marks + f"site\r\nKassel\r\n{last}\r\n".encode()
    assert list(tmp_path.iterdir()) == [path] and types == {"site": "text"}


def test_amounts_on_the_first_sheet_are_numbers(tmp_path):
    results = illustrative.plan()
    workbook.write_workbook(results, tmp_path / "tables.xlsx")
    rows = {row[0].value: row for row in openpyxl.load_workbook(tmp_path / "tables.xlsx")["Answer"].rows}
    assert rows["Total"][1].value == pytest.approx(results.summary["total_cost"], rel=1e-12)
    assert (rows["Total"][2].value, rows["Total"][2].number_format) == (1, "#,##0%")
    results = illustrative.run()
    workbook.write_workbook(results, tmp_path / "tables.xlsx")
    rows = {row[0]: row[1:4] for row in openpyxl.load_workbook(tmp_path / "tables.xlsx")["Answer"].values}
    cost = results.summary["realized_cost"]
    assert rows["Realized cost"] == pytest.approx((cost["mean"], cost["ci_low"], cost["ci_high"]), rel=1e-12)


@pytest.mark.parametrize(
    ("platform", "variable", "word", "written"),
    [
        ("linux", "", "my case", "'my case'"),
        ("linux", "", "-new", "./-new"),
        ("win32", "MSYSTEM", r"C:\cases", r"'C:\cases'"),
        ("win32", "PROMPT", r"C:\cases\Łódź.xlsx", r"C:\cases\Łódź.xlsx"),
        ("win32", "PROMPT", "R&D", '"R&D"'),
        ("win32", "PROMPT", "my case\\", r'"my case\\"'),
        ("win32", "PROMPT", "in $", '"in $"'),
        ("win32", "", "a,b", '"a,b"'),
        ("win32", "", "Jo's $5", "'Jo''s $5'"),
    ],
)
def test_the_command_suits_its_shell(monkeypatch, platform, variable, word, written):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(os, "environ", {variable: "set"})
        assert provenance.command_line("plan", word, {}) == f"twin plan {written}"


def font_with(letter, path):
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "letter"])
    builder.setupCharacterMap({ord(letter): "letter"})
    builder.setupGlyf(dict.fromkeys([".notdef", "letter"], pen.glyph()))
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", "letter"], (1000, 0)))
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": "Just Installed", "styleName": "Medium"})
    builder.setupOS2(usWeightClass=500)
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_a_missing_font_is_named_until_it_is_installed(tmp_path, monkeypatch):
    own, installed = [font for font in font_manager.fontManager.ttflist if font.name == "DejaVu Sans"], []
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: installed)
    monkeypatch.setattr(page, "render", lambda chart, folder: [""])
    results = illustrative.plan()
    results.summary.update(name="京", warnings=[])
    folder = results.save(tmp_path / "results")
    (warning,) = twin.load_results(folder).summary["warnings"]
    assert "fonts-noto-cjk" in warning and results.summary["warnings"] == [warning]
    assert "fonts-noto-cjk" in (folder / "report.html").read_text(encoding="utf-8")
    installed.append(font_with("京", tmp_path / "new.ttf"))
    twin.report(folder)
    assert twin.load_results(folder).summary["warnings"] == []
    assert fonts.fonts_for("京") == (["DejaVu Sans", "Just Installed"], "")


def test_files_with_the_names_of_our_packages_are_not_run(tmp_path):
    for name in PACKAGES[:-1]:
        (tmp_path / f"{name}.py").write_text("print('mine')")
    ended = python(
        tmp_path, "import twin, optimizer.question.problem, reports.wording; print(twin.load_case('starter').scenario)"
    )
    assert ended.stdout == "base\n" and "optimizer.py has the name of LoopTwin's package" in ended.stderr
    assert 'Rename yours, for example to "my_optimizer"' in python(tmp_path, "import optimizer, twin").stderr


def test_a_build_is_told_by_its_code_and_not_its_line_ends(tmp_path):
    for name in PACKAGES:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", "*.zip"))
    file = tmp_path / "optimizer" / "__init__.py"
    file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert build.build_in(tmp_path) == build.BUILD
    file.write_text("changed = True")
    assert build.build_in(tmp_path) != build.BUILD


def test_futures_that_other_code_saved_are_refused(tmp_path, monkeypatch):
    def resume():
        with Runner(workers=1, checkpoints=tmp_path) as runner:
            list(runner.map(lambda shared, task: {}, None, {"a": 1}, study="same"))
        return runner.resumed, len(runner.warnings)

    assert [resume(), resume()] == [(0, 0), (1, 0)]
    monkeypatch.setattr(checkpoints, "BUILD", "0.0.1+0000000000")
    assert resume() == (0, 1)


def test_a_report_needs_a_folder():
    with pytest.raises(twin.InputError, match="Give their folder"):
        twin.report(None)
