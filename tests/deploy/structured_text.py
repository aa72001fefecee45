"""Runs a function block that uses only assignments, IF, TON and LIMIT, by turning it into Python line by line."""

import re

_WORDS = {"AND": "and", "OR": "or", "NOT": "not", "TRUE": "True", "FALSE": "False", "IF": "if", "ELSIF": "elif"}


class OnDelay:
    """The standard's TON."""

    def __init__(self, names):
        self._names, self._since_s, self.Q = names, None, False

    def __call__(self, IN, PT):
        now_s = self._names["now_s"]
        self._since_s = (now_s if self._since_s is None else self._since_s) if IN else None
        self.Q = bool(IN) and now_s - self._since_s >= PT


def _python(text):
    text = re.sub(r"T#(\d+)([sm])", lambda found: str(int(found[1]) * {"s": 1, "m": 60}[found[2]]), text)
    text = re.sub(r"\b[A-Z]+\b", lambda found: _WORDS.get(found[0], found[0]), text)
    return text.replace(" = ", " == ").replace("<>", "!=").replace(":=", "=").replace(" THEN", ":").replace(";", "")


class FunctionBlock:
    def __init__(self, source):
        declared, _, body = re.sub(r"\(\*.*?\*\)", "", source, flags=re.DOTALL).rpartition("END_VAR")
        self.names = names = {"LIMIT": lambda low, value, high: min(max(value, low), high)}
        for name, kind, first in re.findall(r"(\w+) : (\w+)(?: := (.+))?;", declared):
            names[name] = OnDelay(names) if kind == "TON" else eval(_python(first or "0"))
        self._declared = {*names, "now_s", "__builtins__"}
        self._body = compile(_python(re.sub(r"END_\w+;?", "", body).replace("ELSE\n", "else:\n")), "block", "exec")

    def scan(self, now_s, **inputs):
        self.names.update(inputs, now_s=now_s)
        exec(self._body, self.names)
        assert self.names.keys() == self._declared, "a variable is not declared"
        return self.names
