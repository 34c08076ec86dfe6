import json
import lzma

import pytest
import requests

from tests.stack import Stack
from tests.stored.make import FOLDER, facts_of


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.json")))
def test_a_database_of_an_earlier_release_migrates_and_its_runs_open_whole(name, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "balancing.sqlite3").write_bytes(lzma.decompress((FOLDER / f"{name}.sqlite3.xz").read_bytes()))
    with Stack(tmp_path, database_url="", redis=False) as stack, requests.Session() as browser:
        stack.serve("--no-examples", "--jobs", 1)
        stack.authorise()
        browser.trust_env = False
        browser.get(stack.sign_in_link)
        for run_id, facts in json.loads((FOLDER / f"{name}.json").read_text()).items():
            found = facts_of(stack, run_id)
            assert {fact: found.get(fact) for fact in facts} == pytest.approx(facts)
            run = stack.call("GET", f"runs/{run_id}/")
            assert not run["outdated"] and stack.call("GET", f"scenarios/{run['scenario']}/")["problems"] == []
            for view in stack.call("GET", f"studies/{run['kind']}/")["views"]:
                assert browser.get(f"{stack.url}{run['page']}{view['slug']}/").ok, (run["kind"], view)
