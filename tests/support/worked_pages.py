"""`python -m tests.support.worked_pages [PLANT...]` runs the commands in docs/studies and rewrites their results."""

import re
import shlex
import sys

from tests.support.machine import ROOT, groundtwin

PAGES = sorted((ROOT / "docs" / "studies").glob("*.md"))
_STUDY = re.compile(r"(?P<head>```sh\ngroundtwin (?P<command>[^`]+)```\n\n```text\n)[^`]*(?=```)")


def _arguments(study):
    return shlex.split(study["command"].replace("\\\n", ""))


def commands(page):
    return [_arguments(study) for study in _STUDY.finditer(page.read_text(encoding="utf-8"))]


def _with_result(study):
    arguments = _arguments(study)
    done = groundtwin(*arguments)
    if done.returncode:
        sys.exit(f"groundtwin {shlex.join(arguments)}\n{done.stdout}{done.stderr}")
    shown = done.stdout.partition("\n\n")[0] if arguments[0] == "size" else done.stdout
    return study["head"] + "".join(f"{line.rstrip()}\n" for line in shown.splitlines() if line.strip())


def main(plants):
    for page in PAGES:
        if not plants or page.stem in plants:
            page.write_text(_STUDY.sub(_with_result, page.read_text(encoding="utf-8")), encoding="utf-8")
            print(page.relative_to(ROOT))


if __name__ == "__main__":
    main(sys.argv[1:])
