#!lua flags=allow-oom
-- Takes entries up to a count and a size: first those pending for `idle_ms` (if not negative), then new ones.
-- XREADGROUP has no limit in bytes, and XAUTOCLAIM would silently drop a pending entry that has been deleted.
local stream = KEYS[1]
local group, consumer, idle_ms, only_own, take_new, count, room = unpack(list())
count, room = tonumber(count), tonumber(room)
local taken = {}

local function add(entry)
  taken[#taken + 1] = entry
  for _, item in ipairs(entry[2]) do room = room - #item end
end

if tonumber(idle_ms) >= 0 then
  local query = {'XPENDING', stream, group, 'IDLE', idle_ms, '-', '+', count, only_own == '1' and consumer or nil}
  for _, pending in ipairs(redis.call(unpack(query))) do
    if room <= 0 then break end
    local id = pending[1]
    local entry = redis.call('XRANGE', stream, id, id)[1]
    if entry then redis.call('XCLAIM', stream, group, consumer, 0, id, 'JUSTID') end
    add(entry or {id, {}})
  end
end

while take_new == '1' and #taken < count and room > 0 do
  local step = math.min(count - #taken, 32)
  local reply = redis.call('XREADGROUP', 'GROUP', group, consumer, 'COUNT', step, 'STREAMS', stream, '>')
  if not reply then break end
  for _, entry in ipairs(reply[1][2]) do add(entry) end
end
return taken
