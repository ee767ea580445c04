# See docs/production.md. The variables come from a file named .env beside this one.
x-hikaseki: &hikaseki
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    DATABASE_URL: postgres://hikaseki:${POSTGRES_PASSWORD:?set it in .env}@postgres/hikaseki
    REDIS_URL: redis://redis:6379/0
  volumes:
    - data:/data
    - backups:/backups
  depends_on:
    setup:
      condition: service_completed_successfully

services:
  setup:
    <<: *hikaseki
    command: hikaseki setup
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_started

  web:
    <<: *hikaseki
    # Put a proxy that ends TLS in front of this port.
    ports:
      - 127.0.0.1:8000:8000

  worker:
    <<: *hikaseki
    command: celery --app hikaseki.config worker --concurrency 2 --loglevel INFO

  beat:
    <<: *hikaseki
    command: celery --app hikaseki.config beat --loglevel INFO

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: hikaseki
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username hikaseki
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped

volumes:
  backups:
  data:
  postgres:
