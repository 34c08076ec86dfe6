"""A job's life cycle, its Celery task, and a run's stored results."""
