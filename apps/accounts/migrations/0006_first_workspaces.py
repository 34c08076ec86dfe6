from collections import Counter

from django.conf import settings
from django.db import migrations


def admit_newcomers_to_first_workspaces(apps, schema_editor):
    """Those whose earliest member had no workspace before. Whoever is alone in a later one may be a removed member."""
    Workspace, Membership = apps.get_model("accounts", "Workspace"), apps.get_model("accounts", "Membership")
    members, sizes, first = set(), Counter(), []
    for user, workspace in Membership.objects.order_by("pk").values_list("user", "workspace"):
        if user not in members and workspace not in sizes:
            first.append(workspace)
        members.add(user)
        sizes[workspace] += 1
    admitting = first[:1] + [workspace for workspace in first if sizes[workspace] > 1]
    Workspace.objects.filter(pk__in=admitting).update(admits_newcomers=True)

    removed = apps.get_model(settings.AUTH_USER_MODEL).objects.filter(memberships=None).exclude(last_login=None)
    for user in removed:
        own = Workspace.objects.create(name=f"{user.username[:80]}’s workspace")
        Membership.objects.create(workspace=own, user=user, role="owner")


class Migration(migrations.Migration):
    dependencies = [("accounts", "0005_invitations_and_links"), ("auth", "0012_alter_user_first_name_max_length")]
    operations = [migrations.RunPython(admit_newcomers_to_first_workspaces, migrations.RunPython.noop)]
