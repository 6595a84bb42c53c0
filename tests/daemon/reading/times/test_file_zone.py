import pytest

from ..cases import assert_table, hours, read

NEW_YORK = "America/New_York"
DAY = ["time,price", *hours("{t},{n}")]


@pytest.mark.parametrize("header", ["region", "zone", "mkt_region"])
@pytest.mark.parametrize("value", ["WEST", "EST", "CET"])
def test_a_data_value_is_no_time_zone(header, value):
    reading = read([f"time,{header},price", *hours(f"{{t}},{value},{{n}}")], zone=NEW_YORK)
    assert_table(reading, "2024-07-15 04:00", price=range(24))


@pytest.mark.parametrize(
    ("header", "value", "first"),
    [
        ("Time Zone", "WEST", "2024-07-14 23:00"),
        ("tz", "America/Chicago", "2024-07-15 05:00"),
        ("UTC offset", "2", "2024-07-14 22:00"),
    ],
)
def test_a_column_that_is_named_so_gives_the_zone(header, value, first):
    reading = read([f"time,{header},price", *hours(f"{{t}},{value},{{n}}")], zone=NEW_YORK)
    assert_table(reading, first, price=range(24))


def test_a_dropped_column_gives_no_zone():
    lines = ["time,tz,price", *hours("{t},CEST,{n}")]
    assert_table(
        read(lines, zone=NEW_YORK, columns={"tz": ""}), "2024-07-15 04:00", price=range(24)
    )


@pytest.mark.parametrize(
    ("remark", "first"),
    [
        ("All Hours-Beginning are Eastern Standard Time (EST)", "05:00"),
        ("Hours are in local standard time", "05:00"),
        ("Prices (Central Prevailing Time)", "05:00"),
        ("Pacific Time", "07:00"),
        ("Hourly prices (UTC)", "00:00"),
        ("Hourly prices in UTC-3", "03:00"),
        ("All hours for the region WEST", "04:00"),
        ("Prices for WEST", "04:00"),
        ("Report generated on 14 July at 13:20 PST", "04:00"),
    ],
)
def test_a_title_or_a_footnote_may_name_the_zone(remark, first):
    for lines in ([remark, *DAY], [*DAY, remark]):
        assert_table(read(lines, zone=NEW_YORK), f"2024-07-15 {first}", price=range(24))


def test_a_title_that_says_standard_time_gives_way_to_a_clock_change():
    lines = ["Eastern Standard Time", "time,price", *hours("{t},1", first="2024-03-10")]
    del lines[4]
    assert_table(read(lines, zone=NEW_YORK), "2024-03-10 05:00", price=[1] * 23)


def test_a_zone_that_is_not_known_draws_a_warning():
    assert "names a zone that is not known" in read(["Time zone: NZST", *DAY]).warnings[0]


def test_nothing_beats_the_timezone_setting_without_a_word():
    assert "not in America/New_York" in read(["All times UTC", *DAY], timezone=NEW_YORK).warnings[0]
    assert (
        "not in Asia/Tokyo" in read(["time (UTC),price", *DAY[1:]], timezone="Asia/Tokyo").notes[0]
    )
    assert not read(["All times are CET", *DAY], timezone="Europe/Paris").warnings


def test_a_market_that_keeps_standard_time_is_asked_about_in_summer():
    assert "Etc/GMT+5" in read(DAY, zone="America/Toronto").warnings[0]
    assert not read(DAY, zone="Australia/Sydney").warnings


@pytest.mark.parametrize(
    ("header", "form", "zone", "first"),
    [
        ("REGION,SETTLEMENTDATE,price", "SA1,{e},{n}", "Australia/Adelaide", "2024-01-14 14:00"),
        ("Date,Hour,HOEP,price", "{t:%F},{h},1,{n}", "America/Toronto", "2024-07-15 05:00"),
    ],
)
def test_a_known_provider_keeps_standard_time(header, form, zone, first):
    day = "2024-01-15" if "SA1" in form else "2024-07-15"
    reading = read([header, *hours(form, 5, day)], zone=zone, columns={"HOEP": ""})
    assert_table(reading, first, price=range(5))


def test_values_that_are_dropped_as_padding_but_look_real_draw_a_warning():
    lines = ["time,price", *(f"2024-03-10 {h}:00,{h * h}" for h in range(24))]
    assert "Etc/GMT+5" in read(lines, zone=NEW_YORK, padded_days=True).warnings[0]
