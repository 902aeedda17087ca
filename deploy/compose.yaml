# Put REDIS_PASSWORD and POSTGRES_PASSWORD in deploy/.env. They go into URLs, so use letters and digits.
# Statements need ISSUER_NAME and ISSUER_REGISTRATION_NUMBER there too. A new site takes RYOKIN_PARTITIONS from there.
x-ryokin: &ryokin
  image: ryokin:0.3.0
  pull_policy: never
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 30s
  environment: &settings
    RYOKIN_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in deploy/.env}@redis:6379
    RYOKIN_ARCHIVE_URL: postgresql://ryokin:${POSTGRES_PASSWORD}@postgres/ryokin
    RYOKIN_PARTITIONS: ${RYOKIN_PARTITIONS:-}
    RYOKIN_REQUIRE_CATALOG: "true"
    RYOKIN_ISSUER_NAME: ${ISSUER_NAME:-}
    RYOKIN_ISSUER_REGISTRATION_NUMBER: ${ISSUER_REGISTRATION_NUMBER:-}
    RYOKIN_HTTP_HOST: 0.0.0.0
    RYOKIN_HTTP_PORT: "9464"
  # The invoicing store, which the operator's commands read too.
  volumes: ["invoicing:/data"]
  depends_on:
    redis: {condition: service_healthy}
    postgres: {condition: service_healthy}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/readyz')"]
    interval: 10s
    start_period: 20s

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

  # Publishes the built-in catalog on a new site only. If Redis has lost its data, it fails and no worker starts.
  # It alone builds the image, as builds of one tag at once can fail.
  first-catalog:
    <<: *ryokin
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    pull_policy: build
    command: [catalog, publish, --first]
    restart: "no"
    healthcheck: {disable: true}

  billing:
    <<: *ryokin
    command: [serve]
    depends_on:
      first-catalog: {condition: service_completed_successfully}

  audit:
    <<: *ryokin
    command: [audit, serve]

  invoicing:
    <<: *ryokin
    command: [invoicing, serve]

  # Needs CONSOLE_TOKEN in deploy/.env, and --profile console.
  console:
    <<: *ryokin
    command: [console]
    profiles: [console]
    environment:
      <<: *settings
      RYOKIN_CONSOLE_HOST: 0.0.0.0
      RYOKIN_CONSOLE_TOKEN: ${CONSOLE_TOKEN:-}
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz')"]
      interval: 10s
      start_period: 20s

volumes:
  redis:
  postgres:
  invoicing:
