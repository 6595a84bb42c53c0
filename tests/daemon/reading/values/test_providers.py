"""The providers' layouts, with made-up values; and their real exports, where those are at hand."""

import pandas as pd
import pytest

from pricecast_daemon.reading.reader import read_file
from pricecast_daemon.reading.settings import ReadSettings
from tests.support.shared import shared_file

from ..cases import assert_table, read, refusal
from ..forms import xlsx

OLD = "15.07.2024 00:00 - 15.07.2024 01:00"
NEW = "02/07/2024 00:00:00 - 02/07/2024 01:00:00"


def smard(headers, cells, **options):
    header = ";".join(f"{header} Originalauflösungen" for header in headers)
    row = f"15.07.2024 00:00;15.07.2024 00:15;{cells}"
    return read([f"Datum von;Datum bis;{header}", row], **options)


def test_smards_generation_is_summed_and_turned_into_megawatts():
    names = ["Wind Offshore", "Wind Onshore", "Photovoltaik", "Erdgas", "Pumpspeicher"]
    assert_table(
        smard([f"{name} [MWh]" for name in names], "1.000;2.000;0;500;25", zone="Europe/Lisbon"),
        "2024-07-14 22:00",
        generation_wind=[12_000],
        generation_solar=[0],
        generation_gas=[2_000],
        storage_discharge=[100],
    )


def test_smards_generation_forecast_is_known_by_its_columns():
    names = ["Photovoltaik und Wind", "Wind Offshore", "Wind Onshore", "Photovoltaik"]
    reading = smard([f"{name} [MWh]" for name in names], "6;1;2;3")
    expected = {"renewables_forecast": [24], "wind_forecast": [12], "solar_forecast": [12]}
    assert_table(reading, "2024-07-14 22:00", **expected)


def test_smards_load_forecast_is_known_only_by_its_file_name():
    headers = ["Netzlast [MWh]", "Residuallast [MWh]"]
    assert "load_forecast" in smard(headers, "2;1", name="Prognostizierter_Strom.csv").table
    assert "load forecast has these same headers" in smard(headers, "2;1").warnings[0]


@pytest.mark.parametrize(
    ("name", "series"), [("Realisierter", "load"), ("Prognostizierter", "load_forecast")]
)
def test_smards_total_is_the_load_in_a_file_of_consumption(name, series):
    reading = smard(["Gesamt [MWh]"], "2", name=f"{name}_Stromverbrauch.csv")
    assert_table(reading, "2024-07-14 22:00", **{series: [8]})


def test_another_zone_of_smards_prices_is_chosen_by_its_name():
    headers = ["Deutschland/Luxemburg [€/MWh]", "Österreich [€/MWh]"]
    reading = smard(headers, "1,5;2,5", columns={"Österreich": "price"})
    assert_table(reading, "2024-07-14 22:00", price=[2.5])
    assert "Germany's price was taken" in smard(headers, "1;2", zone="Europe/Vienna").warnings[0]


def test_smards_german_price_continues_that_of_the_zone_before_2018():
    zones = "Deutschland/Luxemburg[€/MWh];Frankreich[€/MWh];DE/AT/LU[€/MWh]"
    lines = [
        f"Datum;Anfang;Ende;{zones}",
        "30.09.2018;23:00;00:00;-;9;1",
        "01.10.2018;00:00;01:00;2;9;-",
    ]
    assert read(lines).table["price"].tolist() == [1, 2]


def test_entsoes_wind_and_solar_forecast_is_the_day_ahead_one():
    kinds = ["Solar", "Wind Offshore", "Wind Onshore"]
    leads = ["Day Ahead/", "Intraday /", "Current /"]
    header = ",".join(f"Generation - {k}  [MW] {lead} BZN|DE-LU" for k in kinds for lead in leads)
    table = read([f"MTU (CET),{header}", f"{OLD},1,2,3,10,20,30,100,200,300"]).table
    assert table.loc["2024-07-14 22:00Z", ["solar_forecast", "wind_forecast"]].tolist() == [1, 110]


def test_entsoes_new_generation_export_has_a_row_for_each_type():
    types = {"Wind Onshore": 5, "Wind Offshore": 2, "Fossil Gas": 3, "Marine": "n/e"}
    lines = [f"{NEW},BZN|NL,{kind},{value}" for kind, value in types.items()]
    reading = read(["MTU (CET/CEST),Area,Production Type,Generation (MW)", *lines])
    assert_table(reading, "2024-07-01 22:00", generation_wind=[7], generation_gas=[3])


@pytest.mark.parametrize(
    ("kind", "series"), [("SOLAR", "solar"), ("ONSHORE", "wind"), ("OFFSHORE", "wind_offshore")]
)
def test_entsoes_new_forecast_export_names_its_plant_in_the_file_name(kind, series):
    lines = ["MTU (CET/CEST),Area,Day-ahead (MW),Actual (MW)", f"{NEW},BZN|NL,1,2"]
    reading = read(lines, name=f"GUI_WIND_SOLAR_GENERATION_FORECAST_{kind}_2024.csv")
    expected = {f"{series}_forecast": [1], f"generation_{series}": [2]}
    assert_table(reading, "2024-07-01 22:00", **expected)


def test_only_the_coupled_auction_is_read():
    lines = [f"{NEW},BZN|DE-LU,Sequence Sequence {n},{n}0" for n in (2, 1)]
    reading = read(["MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)", *lines])
    assert_table(reading, "2024-07-01 22:00", price=[10])


def test_two_areas_side_by_side_need_a_choice():
    headers = ["Actual Total Load [MW] - BZN|FI", "Actual Total Load [MW] - BZN|EE"]
    lines = [",".join(["Time (CET/CEST)", *headers]), f"{OLD},1,2"]
    assert "ambiguous which of" in refusal(lines)
    assert_table(read(lines, columns={headers[1]: "load"}), "2024-07-14 22:00", load=[2])


def test_a_workbook_may_have_each_date_above_its_hours():
    def day(date, first):
        hours = [[f"{h:02}:00 - {(h + 1) % 24:02}:00", str(first + h)] for h in range(24)]
        return [[date], ["MTU (CET/CEST)", "Day-ahead Price"], ["", "[EUR / MWh]"], *hours, []]

    rows = [["Day-ahead Prices"], [], *day("14.07.2024", 0), *day("15.07.2024", 24)]
    assert_table(read(xlsx({"a": rows})), "2024-07-13 22:00", price=range(48))


@pytest.mark.parametrize(
    ("header", "series", "value"),
    [
        ("日前电价（元/兆瓦时）", "price", 2),
        ("日前出清价格(元/千瓦时)", "price", 2000),
        ("统一结算点电价-日前(厘/千瓦时)", "price", 2),
        ("实时电价", "real_time_price", 2),
        ("日前电价预测值", "price_forecast", 2),
        ("统调负荷（万千瓦）", "load", 20),
        ("实际统调负荷", "load", 2),
        ("统调负荷预测(MW)", "load_forecast", 2),
        ("直调负荷（日前）", "load_forecast", 2),
        ("直调负荷_实时", "load", 2),
        ("竞价空间(预测)", "bidding_space_forecast", 2),
        ("新能源总出力预测", "renewables_forecast", 2),
        ("风电实际出力", "generation_wind", 2),
        ("地方电厂预测", "地方电厂预测_forecast", 2),
    ],
)
def test_chinese_headers_need_no_mapping(header, series, value):
    text = f"日期,时刻,{header}\n2024/7/15,23:45,2\n2024/7/15,24:00,2\n"
    reading = read(text.encode("gbk"), zone="Asia/Shanghai")
    assert_table(reading, "2024-07-15 15:30", "15min", **{series: [value] * 2})


QUARTERS = [f"{n // 4:02}:{n % 4 * 15:02}" for n in range(1, 97)]


def chinese(sheets, **options):
    return read(xlsx(sheets), zone="Asia/Shanghai", **options)


def test_a_merged_header_covers_forecast_and_actual():
    top = [
        ["某省电力市场"],
        ["单位：万千瓦，元/兆瓦时"],
        ["日期", "时刻", "统调负荷", None, "日前电价"],
    ]
    rows = [[None if n else "2024-07-15", clock, 1, 2, n] for n, clock in enumerate(QUARTERS)]
    reading = chinese({"a": [*top, [None, None, "预测", "实际"], *rows, ["平均值", None, 1, 2, 3]]})
    expected = {"load_forecast": [10] * 96, "load": [20] * 96, "price": range(96)}
    assert_table(reading, "2024-07-14 16:00", "15min", **expected)


def test_rows_of_a_day_table_may_name_their_series():
    rows = [
        ["2024-07-15", "统调负荷", "预测", "万千瓦", *[1] * 96],
        [None, None, "实际", "MW", *[2] * 96],
        [None, "日前电价", "实际", "元/MWh", *range(96)],
    ]
    reading = chinese({"a": [["日期", "数据项", "类型", "单位", *QUARTERS], *rows]})
    expected = {"load_forecast": [10] * 96, "load": [2] * 96, "price": range(96)}
    assert_table(reading, "2024-07-14 16:00", "15min", **expected)


def test_a_merged_header_over_a_days_columns_gives_their_series_and_unit():
    rows = [["日期", "统调负荷（万千瓦）"], [None, *QUARTERS], ["2024-07-15", *[2] * 96]]
    assert_table(chinese({"a": rows}), "2024-07-14 16:00", "15min", load=[20] * 96)


def test_sheets_may_name_their_series_and_have_a_column_for_each_day():
    days = [["时刻", "2024-07-15", "2024-07-16"], *([q, n, n + 96] for n, q in enumerate(QUARTERS))]
    reading = chinese({"说明": [["数据来源：交易中心"]], "日前电价": days, "统调负荷预测": days})
    assert_table(reading, "2024-07-14 16:00", "15min", price=range(192), load_forecast=range(192))


def test_a_daily_sheet_takes_its_date_from_the_file_name():
    rows = [["序号", "时刻", "直调负荷"], *([n + 1, q, n] for n, q in enumerate(QUARTERS))]
    reading = chinese({"日前": rows}, name="披露2024-07-15.xlsx")
    assert_table(reading, "2024-07-14 16:00", "15min", load_forecast=range(96))


def real(name, zone=None, **settings):
    return read_file(shared_file(f"files/{name}"), ReadSettings(**settings), zone)


def clean(name):
    return pd.read_csv(shared_file(f"markets/{name}"), index_col="time", parse_dates=True)


@pytest.mark.parametrize(
    ("name", "zone", "settings", "market", "rows"),
    [
        ("Gro_handelspreise_202401010000_202501010000_Stunde.csv", None, {}, "germany.csv", 8784),
        ("Actual_consumption_202401010000_202601010000_Hour.csv", None, {}, "germany.csv", 17544),
        ("甘肃24h电价数据集.xlsx", "Asia/Shanghai", {}, "gansu.csv", 14112),
        ("Area1_Load.csv", "Asia/Shanghai", {"columns": {"*": "load"}}, "china_load.csv", 105216),
    ],
)
def test_real_exports_equal_the_clean_tables(name, zone, settings, market, rows):
    reading = real(name, zone, **settings)
    table, expected = reading.table.align(clean(market), join="inner")
    assert len(table.dropna()) == rows
    assert ((table - expected).abs().max() < 0.001).all()  # the clean tables are rounded
    assert reading.warnings == ()


def test_smards_real_quarter_hours_add_up_to_the_clean_hours():
    table = real("Realisierter_Stromverbrauch_202401010000_202501010000_Viertelstunde.csv").table
    errors = (table["load"].resample("h").mean() - clean("germany.csv")["load"]).dropna()
    assert len(table) == 366 * 96
    assert (errors.abs() > 0.01).sum() <= 48  # two days differ between the downloads


@pytest.mark.parametrize(
    ("name", "series", "first", "step", "rows"),
    [
        ("Day-ahead Prices_202201010000-202301010000", "price", "2021", "1h", 6455),
        ("Total Load - Day Ahead _ Actual_202201010000-202301010000", "load", "2021", "1h", 6502),
        ("GUI_ENERGY_PRICES_202412312300-202512312300", "price", "2024", "15min", 35040),
        (
            "Actual Generation per Production Type_202201010000-202301010000",
            "generation_wind",
            "2021",
            "1h",
            6446,
        ),
    ],
)
def test_entsoes_real_exports_run_unbroken_in_their_own_zone(name, series, first, step, rows):
    values = real(f"{name}.csv", "Europe/Helsinki").table[series]
    times = pd.date_range(f"{first}-12-31 23:00Z", periods=rows, freq=step)
    assert values.index.tolist() == times.tolist()


def test_caisos_real_report_is_read_through_a_row_filter():
    name = "20191101_20191201_PRC_LMP_DAM_20200603_00_24_23_v1.csv"
    where = {"NODE": "NP15SLAK_5_N001", "LMP_TYPE": "LMP"}
    by_gmt = real(name, columns={"MW": "price"}, where=where)
    columns = {"MW": "price", "OPR_DT": "time", "OPR_HR": "time"}
    by_hour = real(name, "America/Los_Angeles", columns=columns, where=where)
    assert by_gmt.table.shape == (721, 1)
    assert by_gmt.table.equals(by_hour.table)


def test_the_spanish_set_draws_a_warning_of_exchanged_days_and_months():
    reading = real("energy_dataset.csv.zip", columns={"price actual": "price"})
    assert reading.table["price"].tolist() == clean("spain.csv")["price"].tolist()
    assert "days and months look exchanged" in reading.warnings[0]
