# Redis and PostgreSQL are yours to run. Put RYOKIN_REDIS_URL and RYOKIN_ARCHIVE_URL in a Secret named ryokin.
apiVersion: v1
kind: ConfigMap
metadata:
  name: ryokin
data:
  RYOKIN_PARTITIONS: "16"
  # Workers wait for `ryokin catalog publish`, so a restarted one never takes an emptied Redis for a new one.
  RYOKIN_REQUIRE_CATALOG: "true"
  RYOKIN_HTTP_HOST: 0.0.0.0
  RYOKIN_HTTP_PORT: "9464"
