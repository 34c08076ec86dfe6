from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from apps.accounts.access import fetch
from apps.accounts.models import Role
from apps.kit.form_pages import confirm_page
from apps.networks import services
from apps.networks.models import Network
from workers.phrases import counted
from workers.tables import InputError
from workers.tables.inputs import BORDERS


def derive_borders(request: HttpRequest, pk: int) -> HttpResponse:
    network = fetch(request, Network.objects.all(), pk, Role.EDITOR)
    back = network.table_url(BORDERS)
    if request.method != "POST":
        intro = "Each pair of joined zones gets a border, with what the base flows leave of its tie lines’ ratings."
        if stored := network.row_counts.get(BORDERS.name):
            intro += f" They replace the {counted(stored, 'stored border')}."
        return confirm_page(request, "Derive borders from the tie lines?", intro, back, "Derive")
    try:
        messages.success(request, f"Derived {counted(services.derive_borders(network), 'border')}.")
    except InputError as error:
        messages.error(request, f"The borders are unchanged. {error.problems[0].message}")
    return redirect(back)
