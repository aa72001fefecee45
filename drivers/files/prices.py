"""Day-ahead prices as exchanges and grid operators publish them."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from drivers.files.headers import is_end, time_columns, unit_of
from drivers.files.layout import Column, Kind, plain
from drivers.files.log import Log, read_columns
from drivers.files.options import LogOptions
from drivers.files.table import Body, Table, counted, open_table
from drivers.files.timeline import duration, stamp
from twin import units
from twin.series import DAY_S, HOUR_S, Series

_SIGNAL = "price_per_mwh"
_LONGEST_GAP_S = 7 * DAY_S
_PRICE = re.compile(r"price|pris|preis|prix|prijs|hinta|spot|tarif|dayahead|[km]wh")
_AREA = re.compile(r"area|zone|region|område|omrade|gebiet|country|mapcode")
_AREA_CODE = re.compile(r"(?<![A-Za-z])((?:SE|NO|DK)\d|FI|EE|LT|LV|NL|BE|FR|AT|PL|DE|GER|SYS)(?![A-Za-z])")
_CURRENCY = re.compile(r"EUR|SEK|NOK|DKK|GBP|USD|CHF|PLN|CZK|CAD|€|£|\$|(?i:(?<![a-z])(eur|sek|nok|dkk)(?![a-z]))")
_SYMBOLS = {"€": "EUR", "£": "GBP", "$": "USD"}


@dataclass(frozen=True)
class Prices:
    """`currency` is None if the file names none."""

    per_mwh: Series
    currency: str | None
    notes: tuple[str, ...]


def read_prices(
    path: Path | str, area: str | None = None, currency: str = "EUR", time_zone: str | None = None
) -> Prices:
    """A price holds from its row's time until the next. `area` and `currency` choose where the file has several."""
    table = open_table(Path(path))
    options = LogOptions(time_zone=time_zone)
    time = time_columns(table, options, ends=False)
    if not time:
        raise table.error(f'has no time among {table.listing()}. Add a column "time" with the start of each period.')
    price = _price_column(table, time, area, currency)
    texts = [column for column in table.columns if column.kind is Kind.TEXT and column not in time]
    areas = next((column for column in texts if _AREA.search(column.key) and "time" not in column.key), None)
    areas = areas or next((column for column in texts if _AREA_CODE.match("".join(column.sample[:1]))), None)
    body = table.read([*time, price, *filter(None, [areas])])
    if areas:
        body = _of_area(table, body, areas, area)
    log = read_columns(table, time, {_SIGNAL: price}, _with_unit(options, price), body)
    table.notes[:] = log.notes
    series = _periods(table, log, stamped_at_end=is_end(time[-1]))
    return Prices(series, _currency_of(price), tuple(table.notes))


def _currency_of(column: Column) -> str | None:
    found = _CURRENCY.search(re.sub("(?i)pri[cs]e?", " ", " ".join(column.labels)))
    return _SYMBOLS.get(found[0], found[0].upper()) if found else None


def _with_unit(options: LogOptions, price: Column) -> LogOptions:
    """Headers such as SEK_per_kWh and price_ct_kwh give the unit without a slash."""
    unit = unit_of(price.labels)
    if unit and units.quantity(unit) is units.Quantity.PRICE and "_" not in unit:
        return options
    words = " ".join(price.labels).lower()
    hundredths = re.search(r"(?<![a-z])(ct?|cents?|[øöo]re|p|snt)[ _/]+(per[ _])?kwh", words)
    unit = "ct/kWh" if hundredths else "/kWh" if "kwh" in words else "/MWh"
    return LogOptions(units={_SIGNAL: unit}, time_zone=options.time_zone)


def _price_column(table: Table, time: list[Column], area: str | None, currency: str) -> Column:
    numbers = [column for column in table.columns if column.kind is Kind.NUMBER and column not in time]
    found = [column for column in numbers if _PRICE.search(plain(" ".join(column.labels)))] or numbers
    found = [column for column in found if not re.search("volume|consum|load|forbruk", column.key)]
    if area:
        named = rf"(?<![^\W_]){re.escape(area)}(?![^\W_])"
        own = [column for column in numbers if re.search(named, " ".join(column.labels), re.IGNORECASE)]
        if not own and found and all(_AREA_CODE.search(column.name) for column in found):
            raise table.error(f'has no prices for "{area}" among {table.listing()}. Choose one with --area.')
        found = [column for column in found if column in own] or own or found
    found = [column for column in found if _currency_of(column) == currency.upper()] or found
    if not found:
        raise table.error(
            f"has no column of prices among {table.listing()}. "
            'Write plain numbers, with their unit in the header: "price [EUR/MWh]".'
        )
    if len(found) > 1:
        listing = ", ".join(f'"{column.name}"' for column in found)
        raise table.error(
            f"has several columns of prices: {listing}. Set money.electricity.area or "
            'money.currency in the plant file, or keep one column, named "price [EUR/MWh]".'
        )
    if (own_currency := _currency_of(found[0])) not in (None, currency.upper()):
        table.notes.append(f"Prices are in {own_currency}, not {currency}, and are not converted.")
    return found[0]


def _of_area(table: Table, body: Body, column: Column, area: str | None) -> Body:
    names = body[column]
    timed = [name for name in pd.unique(names.astype(object)) if name]
    chosen = [name for name in timed if area is None or plain(area) in (plain(name), plain(name.rpartition("|")[2]))]
    if len(chosen) != 1:
        cause = f'has no prices for "{area}"' if area and not chosen else "has prices for several areas"
        raise table.error(
            f"{cause}. Give --area, or money.electricity.area in the plant file, one of: {', '.join(sorted(timed))}."
        )
    own = names == chosen[0]
    table.notes.append(f"Area {chosen[0]}; {counted(int((~own).sum()), 'row')} of other areas not read.")
    return body.where(own)


def _periods(table: Table, log: Log, stamped_at_end: bool) -> Series:
    if log.relative or len(log.time_s) < 2:
        raise table.error("needs a date and time on each of two or more rows. Write them as 2025-12-31 23:00.")
    steps_s = np.diff(log.time_s)
    lengths_s = log.length_s
    if lengths_s is None:  # hours may give way to quarter-hours, so a period is as long as its neighbours
        lengths_s = np.minimum(np.append(steps_s, steps_s[-1]), np.insert(steps_s, 0, steps_s[0]))
    starts_s = log.time_s - lengths_s if stamped_at_end or log.length_s is not None else log.time_s
    known = ~np.isnan(log.columns[_SIGNAL])
    if not known.any():
        raise table.error("has no prices in it. Export it again.")
    edges_s = np.append(starts_s[known], (starts_s + lengths_s)[known][-1])
    gaps_s = np.diff(edges_s) - lengths_s[known]
    if gaps_s.max() > _LONGEST_GAP_S:
        since = stamp(edges_s[np.argmax(gaps_s)], relative=False)
        raise table.error(f"has no prices for {duration(gaps_s.max())} after {since}. Fill the gap.")
    if lacking_s := gaps_s[gaps_s >= np.minimum(lengths_s[known], HOUR_S)].sum():
        table.notes.append(f"{duration(lacking_s)} without prices: the price before is kept.")
    return Series(edges_s, log.columns[_SIGNAL][known], str(table.path))
