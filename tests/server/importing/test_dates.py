import pytest

from gatepost.server.errors import Invalid


def table(*dates):
    return "date;n\n" + "".join(f"{date};{n}\n" for n, date in enumerate(dates))


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T21:26:00Z",
        "2024-03-14 22:26:00+01:00",
        "2024-03-14 21:26:00 UTC",
        "2024/03/14 21:26",
        "2024/03/14 9:26:00 PM GMT+0",
        "14/03/2024 21:26",
        "14.03.2024, 21:26:00",
        "3/14/2024, 9:26:00\u202fPM",
        "3/14/24 21:26",
        "14 Mar 2024 21:26",
        "14-Mar-24 21:26",
        "March 14th, 2024 at 9:26 pm",
        "Thu, 14 Mar 2024 16:26:00 -0500",
        "Thu Mar 14 2024 22:26:00 GMT+0100 (Central European Standard Time)",
        "45365.8930555556",
        "45365,8930555556",
        "1710451560",
        "1710451560000",
    ],
)
def test_spellings_of_one_moment(target, spelling):
    assert target.read(table(spelling)) == [("2024-03-14T21:26:00.000Z", {"n": "0"})]


@pytest.mark.parametrize(
    ("others", "options", "day"),
    [
        (["31/01/2023"], {}, "2024-02-01"),
        (["2023-01-31", "1/31/2023"], {}, "2024-01-02"),
        ([], {"date_order": "dmy"}, "2024-02-01"),
        ([], {"date_order": "mdy"}, "2024-01-02"),
    ],
)
def test_day_or_month_is_settled_by_a_later_row_or_by_the_option(target, others, options, day):
    assert target.read(table("01/02/2024", *others), **options)[-1] == (f"{day}T00:00:00.000Z", {"n": "0"})


@pytest.mark.parametrize(
    ("dates", "options", "cause"),
    [
        (["03/03/2024", "01/02/2024"], {}, "Line 3: '01/02/2024'.*--date-order dmy or --date-order mdy"),
        (["14/03/24"], {}, "--date-order dmy or --date-order ymd"),
        (["31/01/2024", "01/31/2024"], {}, "Line 3: '01/31/2024'.*'31/01/2024' on line 2"),
        (["31/01/2024"], {"date_order": "mdy"}, "Line 2.*--date-order"),
        (["01 02 2024"], {}, "not a date"),
        (["01 02 2024 10:00 UTC"], {}, "not a date"),
        (["14 March"], {}, "not a date"),
        (["2024-02-30"], {}, "not a date"),
        (["1,71045E+12"], {}, "not a date"),
        (["14 Mar 2024 10:00 IST"], {}, "IST.*--timezone"),
        (["2031-06-01"], {}, "future.*--date-column"),
        (["2024-01-01"], {"timezone": "Mars/Base"}, "Mars/Base"),
        (["2024-01-01"], {"date_column": "sent"}, "--date-column"),
    ],
)
def test_a_date_is_never_guessed(target, dates, options, cause):
    with pytest.raises(Invalid, match=cause):
        target.load(table(*dates), **options)
    assert target.stored() == []


def test_a_time_zone_applies_where_the_file_gives_none(target):
    content = table("2024-01-10 12:00", "10 Jul 2024 12:00 CEST", "2024-08-10T12:00Z")
    times = [time[11:16] for time, _ in target.read(content, timezone="Europe/Berlin")]
    assert times == ["11:00", "10:00", "12:00"]


@pytest.mark.parametrize(
    ("content", "options", "read"),
    [
        ("date,Created\n2031-06-01,2024-03-14\n", {}, ("2024-03-14T00:00", {"date": "2031-06-01"})),
        ("Date,Time,n\n2024-03-14,9:26 PM,1\n", {}, ("2024-03-14T21:26", {"n": "1"})),
        (
            "date,Sent\n2031-06-01,2024-03-14\n",
            {"date_column": "sent"},
            ("2024-03-14T00:00", {"date": "2031-06-01"}),
        ),
        (
            "date,n\n2031-06-01,1\n",
            {"date_column": ""},
            ("2027-01-15T07:59", {"date": "2031-06-01", "n": "1"}),
        ),
        # A row without its time of sending does not fall back on a booking's date.
        ("date,Created\n2031-06-01,\n", {}, ("2027-01-15T07:59", {"date": "2031-06-01"})),
    ],
)
def test_which_column_is_the_time_of_sending(target, content, options, read):
    ((time, fields),) = target.read(content, **options)
    assert (time[:16], fields) == read


def test_minutes_of_forty_digits_are_no_date(target):
    """The fuzzer found that dateutil raises an error of `decimal` for them."""
    with pytest.raises(Invalid, match="is not a date"):
        target.load(f"date,m\nMar 10:{'1' * 40},a\n")
