# A team's set-up. docs/deployment.md explains each variable; they go in .env.
#
# Start:    docker compose up --detach
# Sign in:  docker compose run --rm web sign_in_link NAME
# Back up:  docker compose run --rm -T web backup - > balancing.backup
# Restore:  docker compose stop web worker
#           docker compose run --rm -T web restore --replace - < balancing.backup
#           docker compose up --detach
# Upgrade:  back up, and check out the new version, then
#           docker compose build
#           docker compose stop web worker
#           docker compose up --detach
x-application: &application
  build: .
  environment:
    DATABASE_URL: postgres://balancing:${POSTGRES_PASSWORD:?}@database/balancing
    CELERY_BROKER_URL: redis://broker/0
    BALANCING_SECRET_KEY: ${BALANCING_SECRET_KEY:?}
    BALANCING_URL: ${BALANCING_URL:-}
    BALANCING_TRUSTED_PROXY: ${BALANCING_TRUSTED_PROXY:-*} # the port is published on loopback only
    BALANCING_KEEP_RUNS_DAYS: ${BALANCING_KEEP_RUNS_DAYS:-}
    BALANCING_KEEP_UPLOADS_DAYS: ${BALANCING_KEEP_UPLOADS_DAYS:-}
    BALANCING_MEMORY_GB: ${BALANCING_MEMORY_GB:-}
    BALANCING_API_RATE: ${BALANCING_API_RATE:-}
    BALANCING_STALE_AFTER_S: ${BALANCING_STALE_AFTER_S:-}
    BALANCING_LOG_LEVEL: ${BALANCING_LOG_LEVEL:-}
    BALANCING_DEBUG: ${BALANCING_DEBUG:-}

x-running: &running
  <<: *application
  restart: unless-stopped
  init: true # reaps the solver processes of a worker that is replaced
  logging: { options: { max-size: 50m, max-file: "5" } }
  depends_on:
    migrate: { condition: service_completed_successfully }
    broker: { condition: service_started }

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: balancing
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "balancing"]
      interval: 2s
      retries: 30
  broker:
    image: redis:7
    restart: unless-stopped
  migrate:
    <<: *application
    command: ["migrate"]
    depends_on:
      database: { condition: service_healthy }
  web:
    <<: *running
    command: ["web", "--host", "0.0.0.0", "--port", "8000"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/health/')"]
      interval: 30s
      timeout: 10s
  worker:
    <<: *running
    command: ["worker"]

volumes:
  database:
