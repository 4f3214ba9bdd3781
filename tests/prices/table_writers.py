"""Write a made-up series as the ordinary tables of libraries and of users."""

from tests.prices.writers import BERLIN, CHICAGO, counted, lines, spans


def ember(prices):
    rows = (
        f"{country},{a.tz_convert('UTC'):%Y-%m-%d %H:%M:%S},{a:%Y-%m-%d %H:%M:%S},{v + shift:.2f}"
        for country, shift in (("France,FRA", 4), ("Germany,DEU", 0))
        for a, _, v in spans(prices, BERLIN)
    )
    return lines("Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)", *rows)


def gridstatus(prices):
    rows = (
        f"{a},{a},{b},DAY_AHEAD_HOURLY,{point},Trading Hub,{v + shift:.2f},1.0,0.5,0.1"
        for a, b, v in spans(prices, CHICAGO)
        for point, shift in (("HB_BUSAVG", 0), ("HB_WEST", 5))
    )
    return lines(
        "Time,Interval Start,Interval End,Market,Location,Location Type,LMP,Energy,Congestion,Loss", *rows
    )


def entsoe_py(prices):
    return prices.tz_convert(BERLIN).rename(None).rename_axis(None).to_csv().encode()


def parquet(prices):
    return prices.tz_convert(BERLIN).to_frame().to_parquet()


def local_starts(prices):
    return lines("time,price", *(f"{a:%Y-%m-%d %H:%M},{v}" for a, _, v in spans(prices, BERLIN)))


def local_ends(prices):
    return lines("Interval End,LMP", *(f"{b:%m/%d/%Y %I:%M %p},{v}" for _, b, v in spans(prices, CHICAGO)))


def hours_elapsed(prices):
    return lines("date,hour,price", *(f"{d:%Y-%m-%d},{h},{v}" for d, h, _, v in counted(prices, BERLIN)))


def hours_ending(prices):
    return lines("Date,HE,Price", *(f"{a:%Y-%m-%d},{a.hour + 1},{v}" for a, _, v in spans(prices, CHICAGO)))


def calendar_columns(prices):
    rows = (f"{a.year},{a.month},{a.day},{a.hour},{a.minute},{v}" for a, _, v in spans(prices, BERLIN))
    return lines("Year,Month,Day,Hour,Minute,Price", *rows)


def json_records(prices):
    return prices.reset_index().to_json(orient="records", date_format="iso").encode()
