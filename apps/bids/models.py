from django.db import models

from apps.datasets.kinds import register
from apps.datasets.models import Dataset, stores
from workers.tables import inputs


@register
class BidBook(Dataset):
    tables = inputs.BID_BOOK_TABLES
    slug = "bid-books"
    role = "bid_book"
    about = "A bid book holds bids, the TSOs’ needs, generating units and samples of imbalance."
    overview = "apps.bids.overview:blocks"


@stores(inputs.BIDS)
class Bid(models.Model):
    dataset = models.ForeignKey(BidBook, models.CASCADE, related_name="bids")


@stores(inputs.NEEDS)
class Need(models.Model):
    dataset = models.ForeignKey(BidBook, models.CASCADE, related_name="needs")


@stores(inputs.UNITS)
class Unit(models.Model):
    dataset = models.ForeignKey(BidBook, models.CASCADE, related_name="units")


@stores(inputs.IMBALANCES)
class Imbalance(models.Model):
    dataset = models.ForeignKey(BidBook, models.CASCADE, related_name="imbalances")
