# A team's set-up. docs/deployment.md says what goes in .env.
x-application: &application
  build: .
  environment:
    DATABASE_URL: postgres://balancing:${POSTGRES_PASSWORD:?}@database/balancing
    CELERY_BROKER_URL: redis://broker/0
    BALANCING_SECRET_KEY: ${BALANCING_SECRET_KEY:?}
    BALANCING_URL: ${BALANCING_URL:-}
    BALANCING_TRUSTED_PROXY: "*" # the port is published on loopback only

x-running: &running
  <<: *application
  restart: unless-stopped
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
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *running
    command: ["worker"]

volumes:
  database:
