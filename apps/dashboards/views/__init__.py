from apps.dashboards.views.offers import sweep_page

__all__ = ["sweep_page"]
