from django.db import models

from apps.datasets.kinds import register
from apps.datasets.models import Dataset, stores
from workers.tables import inputs


@register
class Site(Dataset):
    tables = inputs.SITE_TABLES
    slug = "sites"
    role = "site"
    about = "A site holds a microgrid’s load, solar output and prices, and the calls or the market for its reserve."
    overview = "apps.microgrids.overview:blocks"


@stores(inputs.PROFILE)
class ProfileStep(models.Model):
    dataset = models.ForeignKey(Site, models.CASCADE, related_name="profile")


@stores(inputs.DAY_AHEAD)
class DayAheadPrice(models.Model):
    dataset = models.ForeignKey(Site, models.CASCADE, related_name="day_ahead")


@stores(inputs.CALLS)
class Call(models.Model):
    dataset = models.ForeignKey(Site, models.CASCADE, related_name="calls")


@stores(inputs.RESERVE_MARKET)
class ReserveMarketStep(models.Model):
    dataset = models.ForeignKey(Site, models.CASCADE, related_name="reserve_market")
