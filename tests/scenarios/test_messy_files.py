"""Files as people save them give the network of the clean ones."""

import codecs
import unicodedata

import pytest

from tests.scenarios.cases import DEMAND, TINY, assert_same, lane, lane_names

TABLES = {name: text for name, text in TINY.items() if name != "case.yaml"}


def european(text):
    return text.replace(",", ";").replace("12500.5", "12\u00a0500.5 €").replace(".", ",").replace("1500,5", "1.500,5")


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


def with_heading(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "European": lambda text: european(text).replace("\n", "\r\n").encode("cp1252"),
    "declared delimiter": lambda text: "sep=|\n" + text.replace(",", "|"),
    "old Mac": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "titles": lambda text: "Network study, 2027\nExported by: planning\n\n" + text + ",,\n\n",
    "empty columns and rows": each_line(lambda line: f",{line},,\n,,,"),
    "spaces": each_line(lambda line: line.replace(",", " , ")),
    "quotes": each_line(lambda line: '"' + line.replace(",", '" , "') + '"'),
    "headings": with_heading(lambda line: line.title().replace("_", " ").replace("Cost", "Cost (EUR)")),
    "pasted twice": lambda text: text + text.partition("\n")[0] + "\n# end of export\n",
    "notes": lambda text: with_heading(lambda line: line.replace("see 3", "Notes"))(text.replace("\n", ",see 3\n")),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(files, form):
    assert_same(files.network(**{name: FORMS[form](text) for name, text in TABLES.items()}), files.network())


def test_names_that_look_like_something_else(files):
    network = files.network()
    assert network.countries == ("NO", "NA", "SE")
    assert network.sites.names == ("Works", "007", "Depot")
    assert network.demand.tolist() == DEMAND


def test_case_and_spacing_of_names_and_files(files):
    demand = unicodedata.normalize("NFD", TINY["demand"].upper().replace("WINDHOEK", " wind hoek\u00a0"))
    assert files.network(demand=None, **{"Demand .CSV": demand}).demand.tolist() == DEMAND


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łódź", "cp1250"), ("Wrocław", "cp1250"), ("Москва", "cp1251"), ("São Paulo", "cp1252"), ("深圳", "gbk"),
     ("서울", "cp949"), ("さいたま", "cp932")],
)  # fmt: skip
def test_a_code_page_is_guessed_aloud(files, name, page):
    saved = {table: TINY[table].replace("Malmö", name).encode(page) for table in ("markets", "demand")}
    assert files.network(**saved).markets[0] == name
    assert "reading.encoding" in files.notices(**saved)


def test_the_setting_or_a_unicode_file_decides_the_code_page(files):
    markets, demand = (TINY[table].replace("Malmö", "Plzeň") for table in ("markets", "demand"))
    assert files.network(markets=markets, demand=demand.encode("cp1250")).demand.tolist() == DEMAND
    both = {"markets": markets.encode("cp1250"), "demand": demand.encode("cp1250")}
    assert files.network("reading: {encoding: cp1250}", **both).markets[0] == "Plzeň"


def test_a_file_that_is_partly_utf8(files):
    assert files.network(demand=TINY["demand"].encode().replace("ö".encode(), b"\xf6", 1)).demand.tolist() == DEMAND


@pytest.mark.parametrize("demand", ['market,quantity\nMalmö,"1,234"\n', "market;quantity\nMalmö;1,234\n"])
def test_an_ambiguous_number_waits_for_the_setting(files, demand):
    (problem,) = files.problems(demand=demand)
    assert problem.startswith('demand.csv row 2, quantity: "1,234" is ambiguous')
    assert "reading.decimal" in problem
    assert files.network("reading: {decimal: point}", demand=demand).demand.max() == 1234
    assert files.network("reading: {decimal: comma}", demand=demand).demand.max() == 1.234


def test_other_numbers_settle_the_decimal_mark(files):
    assert files.network(demand='market,quantity\nMalmö,"1,234"\nWindhoek,2.5\n').demand.max() == 1234
    saved = {"demand": "market;quantity\nMalmö;1.234\n", "lanes": european(TINY["lanes"])}
    assert files.network(**saved).demand.max() == 1234
    assert "decimal comma" in files.notices(**saved)


def test_two_decimal_marks_in_a_file_are_refused(files):
    (problem,) = files.problems(demand="market;period;quantity\nMalmö;1;2,5\nMalmö;2;3,5\nMalmö;3;4.5\n")
    assert 'row 4, quantity: "4.5" does not fit the decimal comma' in problem


LABELS = [
    ("1.0", "2.0", "3.0"),
    ("P1", "Period 2", "t3"),
    ("Jan", "february", "MAR"),
    ("Nov", "Dec", "Jan"),
    ("Dec-26", "Jan-27", "Feb-27"),
    ("2027-01", "2027-02", "2027-03"),
    ("2027-01-31", "2027-02-28", "2027-03-31"),
    ("2027-01-01", "2027-01-31", "2027-03-02"),
    ("15/01/2027", "15/02/2027", "15/03/2027"),
    ("01.01.2027", "01.02.2027", "01.03.2027"),
]


def long(labels):
    return TINY["demand"].replace(",1,", ",{0},").replace(",2,", ",{1},").replace(",3,", ",{2},").format(*labels)


@pytest.mark.parametrize("labels", LABELS, ids=" ".join)
def test_periods_down_or_across(files, labels):
    wide = f"Forecast\nMarket,Product,{','.join(labels)},Total\nMalmö,Pump,10,20,1500.5,1530.5\n"
    wide += "Windhoek,Valve,5,6,7,18\nWindhoek,Pump,-,,0,0\nTotal,,15,26,1507.5,1548.5\n"
    assert files.network(demand=long(labels)).demand.tolist() == DEMAND
    assert files.network(demand=wide).demand.tolist() == DEMAND


@pytest.mark.parametrize(
    ("labels", "days"),
    [(("2026-W53", "2027-W01", "2027-W02"), 7), (("Q4 2026", "Q1 2027", "Q2 2027"), 91), ((2027, 2028, 2029), 365)],
)
def test_the_length_of_a_period_must_fit_the_dates(files, labels, days):
    assert files.network(f"period_days: {days}", demand=long(labels)).demand.tolist() == DEMAND
    assert "period_days" in files.problems(demand=long(labels))[0]


def test_ambiguous_dates_wait_for_the_setting(files):
    demand = long(["02/01/2027", "02/03/2027", "02/02/2027"])
    (problem,) = files.problems(demand=demand)
    assert '"02/01/2027" is ambiguous' in problem and "reading.date_order" in problem
    assert files.network("reading: {date_order: day first}", demand=demand).demand[1].tolist() == [5, 7, 6]


def test_all_tables_share_one_calendar(files):
    tariffs = "to_country,period,unit_duty\nSE,Mar 2027,4\n"
    dated = files.network(demand=long(["2027-01", "2027-02", "2027-03"]), tariffs=tariffs)
    assert dated.tariffs[0, 2, 0].tolist() == [0, 0, 4]
    assert "start_date" in files.problems(tariffs=tariffs)[0]
    assert files.network("start_date: 2027-02-01", tariffs=tariffs).tariffs[0, 2, 0].tolist() == [0, 4, 0]


@pytest.mark.parametrize("corner", ["", "Demand"])
def test_periods_across_with_no_heading_for_the_markets(files, corner):
    assert files.network(demand=f"{corner},1,2,3\nMalmö,5,6,7\n").demand.tolist() == [[5, 6, 7]] * 2


@pytest.mark.parametrize("corner", ["", "from", "From \\ To", "from/to"])
def test_lanes_as_a_matrix(files, corner):
    matrix = f"Freight\n{corner},007,Depot,Malmö,Windhoek\nWorks,1.5,1.5,,-\n007,0,,2,2\nDepot,,0,2,2\n"
    assert_same(files.network(lanes=matrix), files.network())


def test_the_corner_of_a_matrix_gives_its_direction_and_column(files):
    network = files.network(lanes="to/from km,Works\nMalmö,500\nWindhoek,9000\n")
    assert lane_names(network) == {"Works>Malmö", "Works>Windhoek"}
    assert network.lanes.km[lane(network, "Works", "Windhoek")] == 9000
    assert not network.arcs.freight.any()


def test_settings_in_any_spelling(files):
    text = (
        "Periods: '3'\nSolver:\n  Gap: 0,5%\nplanning:\n  Discount pct: 8%\n  single-sourcing: Yes\nstudy:\nname: NO\n"
    )
    settings = files.case(**{"case.yaml": text.encode("utf-16")}).settings
    assert (settings.periods, settings.gap, settings.name) == (3, 0.005, "NO")
    assert (settings.planning.discount_pct, settings.planning.single_sourcing) == (8, True)
