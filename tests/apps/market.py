"""A market small enough to clear by hand.

South needs 50 MW, then 20 MW. The border carries 30 MW of North's bid at 10 €/MWh; South's own costs 40 €/MWh.
"""

import random

from django.core.files.uploadedfile import SimpleUploadedFile

from apps.scenarios import services
from workers.tables.case import read_files

FILES = {
    "study.toml": 'kind = "clearing"\n',
    "zones.csv": "zone\nNorth\nSouth\n",
    "borders.csv": "border,from_zone,to_zone,forward_mw,backward_mw\nN-S,North,South,30,30\n",
    "bids.csv": "bid,zone,direction,price,quantity_mw\ncheap,North,up,10,100\ndear,South,up,40,100\n",
    "needs.csv": "period,need,zone,direction,quantity_mw\n1,n,South,up,50\n2,n,South,up,20\n",
}
COSTS_EUR = [(30 * 10 + 20 * 40) / 4, 20 * 10 / 4]


def files(**changed):
    texts = FILES | {f"{name}.csv": text for name, text in changed.items()}
    return {name: text.encode() for name, text in texts.items()}


def uploaded(**changed):
    return [SimpleUploadedFile(name, content) for name, content in files(**changed).items()]


def stored(workspace, name="Two zones"):
    case = read_files(files())
    return services.create(workspace, name, case.settings, case.tables)


def hard_to_clear(periods=1):
    """Indivisible bids at one price that must add up to an odd total of even quantities: no bound prunes the search."""
    draw = random.Random(1)
    sizes = [2 * draw.randrange(10_000, 90_000) for _ in range(120)]
    bids = "".join(f"b{k},South,up,{50 + draw.random() / 100:.6f},{size},{size}\n" for k, size in enumerate(sizes))
    needs = "".join(f"{period + 1},n,South,up,{sum(sizes) // 4 * 2 + 1}\n" for period in range(periods))
    return {
        "bids": "bid,zone,direction,price,quantity_mw,min_quantity_mw\n" + bids,
        "needs": "period,need,zone,direction,quantity_mw\n" + needs,
    }
