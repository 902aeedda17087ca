# Put REDIS_PASSWORD and POSTGRES_PASSWORD in deploy/.env. They go into URLs, so use letters and digits.
x-ryokin: &ryokin
  image: ryokin:0.1.0
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 30s
  depends_on:
    redis: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
    interval: 10s
    start_period: 20s

x-environment: &environment
  RYOKIN_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in deploy/.env}@redis:6379
  RYOKIN_HTTP_HOST: 0.0.0.0
  RYOKIN_HTTP_PORT: "9464"

services:
  redis:
    image: redis:7.4
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction,
              --requirepass, "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    volumes: ["redis:/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: ryokin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, ryokin]
      interval: 5s

  billing:
    <<: *ryokin
    command: [serve]
    environment: *environment

  audit:
    <<: *ryokin
    command: [audit, serve]
    environment:
      <<: *environment
      RYOKIN_ARCHIVE_URL: postgresql://ryokin:${POSTGRES_PASSWORD}@postgres/ryokin
    depends_on:
      redis: {condition: service_healthy}
      postgres: {condition: service_healthy}

  invoicing:
    <<: *ryokin
    command: [invoicing, serve]
    environment: *environment
    volumes: ["invoicing:/data"]

volumes:
  redis:
  postgres:
  invoicing:
