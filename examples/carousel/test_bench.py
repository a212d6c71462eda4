"""Drives a bench through its daemon. Start `tickrig serve examples`, and run `pytest` on this file."""

import json
import os
import urllib.request
from typing import Any

import pytest

URL = os.environ.get("TICKRIG_URL", "http://127.0.0.1:7411")
TOKEN = os.environ.get("TICKRIG_TOKEN")


def api(path: str, body: dict[str, Any] | None = None) -> Any:
    headers = {"Authorization": f"Bearer {TOKEN}"} if TOKEN else {}
    data = None if body is None else json.dumps(body).encode()
    with urllib.request.urlopen(urllib.request.Request(f"{URL}/v1/{path}", data, headers), timeout=120) as answer:
        return json.load(answer)


@pytest.mark.parametrize("storage", [1, 2])
def test_an_item_reaches_its_storage(storage: int) -> None:
    run = api("runs", {"rig": "carousel", "ticks": 12, "set": {"first": storage}})["id"]
    ended = api(f"runs/{run}?wait")
    assert ended["verdict"] == "pass", ended["reason"]
    assert api(f"runs/{run}/ticks/11")["values"]["STORED"] == str(storage)
