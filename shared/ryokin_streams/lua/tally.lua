#!lua flags=no-writes
-- One moment's view of a partition: entries ever added, pending, not yet read, and the outcome counts.
local stream, counts = unpack(KEYS)
local name = list()[1]
expect(stream, 'stream')
expect(counts, 'hash')

local added, pending, unread = 0, 0, 0
if redis.call('EXISTS', stream) == 1 then
  local info, group = by_name(redis.call('XINFO', 'STREAM', stream)), groups_of(stream)[name]
  added, unread = info['entries-added'], info['length']
  if group then
    pending = group['pending']
    -- Redis's own lag is unknown or wrong after deletions, so a short backlog is counted.
    local ahead = #redis.call('XRANGE', stream, '(' .. group['last-delivered-id'], '+', 'COUNT', 1000)
    unread = ahead < 1000 and ahead or math.min(group['lag'] or unread, unread)
  end
end
return {added, pending, unread, redis.call('HGETALL', counts)}
