"""A meter's total, counted on through glitches, wraps and replacement."""

_USUAL_WRAPS = sorted([2.0**16, 2.0**31, 2.0**32, *(10.0**digits for digits in range(4, 11))])
_WRAP_STEP = 0.02  # of the full scale: the longest step that is taken for a wrap
_LEAP = 1000.0  # raw counts: a longer step that also doubles the total is not believed
_BELIEVED_AFTER = 3  # readings


class Meter:
    """Works on raw counts. A total that leaps and stays there is a new meter, and the leap adds nothing."""

    def __init__(self, wraps_at: float | None = None) -> None:
        self._wraps = [wraps_at] if wraps_at else _USUAL_WRAPS
        self._last: float | None = None
        self._carried = 0.0
        self._doubted = 0

    def count(self, raw: float) -> float:
        last = self._last
        if last is None:
            self._last = raw or None
            return raw
        # A meter that is starting up sends 0, for any length of time. A true 0 is counted with the next step.
        if raw == 0:
            return last + self._carried
        if not last <= raw <= last + max(abs(last), _LEAP):
            full = next((full for full in self._wraps if 0 < full - last <= _WRAP_STEP * full - raw), None)
            self._doubted += 1
            if full is None and self._doubted < _BELIEVED_AFTER:
                return last + self._carried
            self._carried += last - raw if full is None else full
        self._last, self._doubted = raw, 0
        return raw + self._carried
