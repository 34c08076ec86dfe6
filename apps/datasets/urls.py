from django.urls import include, path, register_converter
from django.urls.converters import StringConverter

from apps.datasets.kinds import HOLDER, KINDS
from apps.datasets.views import sets, tables


class KindConverter(StringConverter):
    regex = "|".join(KINDS)


class TableConverter(StringConverter):
    regex = "|".join(HOLDER)


register_converter(KindConverter, "kind")
register_converter(TableConverter, "table")

of_table = [
    path("", tables.browse, name="rows"),
    path("rows.csv", tables.download_rows, name="rows-download"),
    path("delete/", tables.delete_matching, name="rows-delete"),
    path("new/", tables.edit_row, name="row-new"),
    path("<int:row_id>/", tables.edit_row, name="row"),
    path("<int:row_id>/delete/", tables.delete_row, name="row-delete"),
]
urlpatterns = [
    path("<kind:slug>/", sets.index, name="datasets"),
    path("<kind:slug>/new/", sets.new, name="dataset-new"),
    path("<kind:slug>/<int:pk>/", sets.overview, name="dataset"),
    path("<kind:slug>/<int:pk>/rename/", sets.rename, name="dataset-rename"),
    path("<kind:slug>/<int:pk>/copy/", sets.copy, name="dataset-copy"),
    path("<kind:slug>/<int:pk>/tables.zip", sets.download_tables, name="dataset-download"),
    path("<kind:slug>/<int:pk>/delete/", sets.delete, name="dataset-delete"),
    path("<kind:slug>/<int:pk>/<table:name>/", include(of_table)),
]
