"""Each sample file gives its right reading, at once or after the first remedy that the reader offers."""

import json
import re
import shlex
from pathlib import Path

import pytest

from dashboard.cli import main

CASES = [
    case | {"path": listed.parent / case["file"]}
    for listed in sorted(Path(__file__).parent.glob("*/cases.json"))
    for case in json.loads(listed.read_bytes())
]


@pytest.mark.parametrize("case", CASES, ids=[case["file"] for case in CASES])
def test_a_sample_file(case, capsys):
    words = ["inspect", str(case["path"]), *case["flags"], "--json"]
    refused, (printed, said) = main(words), capsys.readouterr()
    assert re.search(case.get("says", ""), said + printed, re.IGNORECASE)
    assert not re.search(case.get("never_says", "(?!)"), said + printed, re.IGNORECASE)
    if refused:
        assert case["may_ask"], said
        assert not main([*words, *shlex.split(re.findall(r" \((--.*?)\)\.", said)[0])])
        printed = capsys.readouterr().out
    facts = json.loads(printed)
    arms = [facts["control"], facts["treated"]]
    assert [[arm["patients"], arm["events"]] for arm in arms] == [case["control"], case["treated"]]
    assert sum(arm["total_time"] for arm in arms) == pytest.approx(case["total_time"])
    missing = {covariate["name"]: covariate["missing"] for covariate in facts["covariates"]}
    assert not set(missing) & set(case.get("not_covariates", ()))
    assert case.get("missing", {}).items() <= missing.items()
