#!lua flags=allow-oom
-- Finds the first id that some group still needs, at most `ceiling`; with `cut`, deletes the entries before it.
-- Returns that id and the number deleted, or the name of a required group that does not exist.
local stream = KEYS[1]
local limit, cut, forget_after_ms = unpack(list())
local groups = groups_of(stream)
if redis.call('EXISTS', stream) == 0 then return {'0-0', 0} end
for _, name in ipairs(list()) do
  if not groups[name] then return name end
end

local function sortable(id)
  local ms, sequence = string.match(id, '(%d+)-(%d+)')
  return string.rep('0', 20 - #ms) .. ms .. string.rep('0', 20 - #sequence) .. sequence
end

for name, group in pairs(groups) do
  local ms, sequence = string.match(group['last-delivered-id'], '(%d+)-(%d+)')
  local after = #sequence < 15 and string.format('%d', sequence + 1) or sequence
  local needed = redis.call('XPENDING', stream, name)[2] or ms .. '-' .. after
  if sortable(needed) < sortable(limit) then limit = needed end

  -- Each start has a consumer name of its own, and those left with nothing pending would pile up.
  for _, consumer in ipairs(redis.call('XINFO', 'CONSUMERS', stream, name)) do
    consumer = by_name(consumer)
    local ours = string.sub(consumer['name'], 1, 7) == 'ryokin-'
    if ours and consumer['pending'] == 0 and consumer['idle'] > tonumber(forget_after_ms) then
      redis.call('XGROUP', 'DELCONSUMER', stream, name, consumer['name'])
    end
  end
end
return {limit, cut == '1' and redis.call('XTRIM', stream, 'MINID', limit) or 0}
