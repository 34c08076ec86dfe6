from django.db import models

from apps.datasets.kinds import register
from apps.datasets.models import Dataset, stores
from workers.tables import inputs


@register
class Network(Dataset):
    tables = inputs.NETWORK_TABLES
    slug = "networks"
    role = "network"
    about = "A network holds zones and their borders, and for grid studies nodes, branches, schedules and outages."
    overview = "apps.networks.overview:blocks"


@stores(inputs.ZONES)
class Zone(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="zones")


@stores(inputs.BORDERS)
class Border(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="borders")


@stores(inputs.NODES)
class Node(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="nodes")


@stores(inputs.BRANCHES)
class Branch(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="branches")


@stores(inputs.LINE_GROUPS)
class LineGroupMember(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="line_groups")


@stores(inputs.TIE_BOUNDS)
class TieBound(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="tie_bounds")


@stores(inputs.TIE_FLOWS)
class TieFlow(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="tie_flows")


@stores(inputs.CONTINGENCIES)
class ContingencyMember(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="contingencies")


@stores(inputs.SCHEDULES)
class ScheduledInjection(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="schedules")


@stores(inputs.BRANCH_SCHEDULES)
class BranchSchedule(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="branch_schedules")


@stores(inputs.OUTAGES)
class Outage(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="outages")


@stores(inputs.RESOURCES)
class Resource(models.Model):
    dataset = models.ForeignKey(Network, models.CASCADE, related_name="resources")
