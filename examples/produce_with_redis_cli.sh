#!/bin/sh
# A read as flat fields. Partition 0 will do: a worker forwards a read to the partition that it belongs on.
redis-cli -u "$RYOKIN_REDIS_URL" XADD 'ryokin:{0}:meter-read-completed' '*' \
  event_id from-redis-cli supply_point_id 0400000000000000000001 \
  previous_read_date 2026-01-09 read_date 2026-02-09 usage 260
