from django.db import migrations


def admit_newcomers_to_first_workspaces(apps, schema_editor):
    """Those whose earliest member had no workspace before it."""
    members, workspaces, first = set(), set(), []
    memberships = apps.get_model("accounts", "Membership").objects.order_by("pk")
    for user, workspace in memberships.values_list("user", "workspace"):
        if user not in members and workspace not in workspaces:
            first.append(workspace)
        members.add(user)
        workspaces.add(workspace)
    apps.get_model("accounts", "Workspace").objects.filter(pk__in=first).update(admits_newcomers=True)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0005_invitations_and_links")]
    operations = [migrations.RunPython(admit_newcomers_to_first_workspaces, migrations.RunPython.noop)]
