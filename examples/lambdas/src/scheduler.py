"""Makes the cars wait during peak hours, and while the grid is dirty."""

import base64
import json
import os
import struct
from datetime import datetime
from urllib.request import Request, urlopen
from zoneinfo import ZoneInfo

from charger import EPOCH_S, Item, chargers, now_s, send_order, update

WATTTIME = "https://api.watttime.org"
PEAK_FROM, PEAK_UNTIL = 17, 21
CARBON_WINDOW_S = 30 * 60
ALLOW = bytes([0x10, 1, 0, 0])


def handler(_event: Item, _context: object) -> None:
    until_s = max(peak_end_s(), now_s() + CARBON_WINDOW_S if is_grid_dirty() else 0)
    for charger in chargers.scan()["Items"]:
        device_id = charger["device_id"]
        if until_s and now_s() >= charger.get("opt_out_until_s", 0):
            # The order goes out with every run, since nothing confirms that it arrived.
            send_order(device_id, struct.pack("<BBII", 0x10, 2, now_s(), until_s))
            update(device_id, waits_until_s=until_s)
        elif now_s() < charger.get("waits_until_s", 0):
            send_order(device_id, ALLOW)
            update(device_id, waits_until_s=0)


def peak_end_s() -> int:
    """Gives 0 outside the peak."""
    now = datetime.now(ZoneInfo(os.environ["ZONE"]))
    if now.weekday() >= 5 or not PEAK_FROM <= now.hour < PEAK_UNTIL:
        return 0
    return int(now.replace(hour=PEAK_UNTIL, minute=0, second=0).timestamp()) - EPOCH_S


def is_grid_dirty() -> bool:
    try:
        login = base64.b64encode(os.environ["WATTTIME_LOGIN"].encode()).decode()
        token = fetch("/login", f"Basic {login}")["token"]
        index = fetch("/v3/signal-index?region=PSCO&signal_type=co2_moer", f"Bearer {token}")
    except OSError as error:
        print(f"WattTime does not answer: {error}")
        return False
    return float(index["data"][0]["value"]) > float(os.environ["MOER_THRESHOLD"])


def fetch(path: str, authorization: str) -> Item:
    with urlopen(Request(WATTTIME + path, headers={"Authorization": authorization})) as response:
        answer: Item = json.load(response)
    return answer
