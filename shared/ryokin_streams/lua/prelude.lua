-- Put in front of every script.
-- Redis does not undo a script that fails halfway, so a script checks all that can fail before it writes.
-- The `#!lua` line does the same for memory: a full server refuses the script before it starts.

local next_argument = 1

local function split(joined)
  local items, at = {}, 1
  while at <= #joined do
    local stop = string.find(joined, '\0', at, true)
    items[#items + 1] = string.sub(joined, at, stop - 1)
    at = stop + 1
  end
  return items
end

-- After a negative count each value is an item. Otherwise they are pieces of the joined items.
local function list()
  local count, first = tonumber(ARGV[next_argument]), next_argument + 1
  next_argument = first + math.abs(count)
  if count >= 0 then return split(count == 1 and ARGV[first] or table.concat(ARGV, '', first, next_argument - 1)) end
  local items = {}
  for i = 1, -count do items[i] = ARGV[first + i - 1] end
  return items
end

local function named_lists()
  local lists = {}
  for _, name in ipairs(list()) do lists[name] = list() end
  return lists
end

-- The code is one of ryokin's messages.
local function refuse(code, params)
  error({err = 'RYOKIN ' .. cjson.encode({code = code, params = params})})
end

-- Lua's stack takes a few thousand values. The step is even, so pairs stay together.
local STEP = 2000

local function call_with(items, command, key, group)
  for first = 1, #items, STEP do
    local last = math.min(first + STEP - 1, #items)
    if group then
      redis.call(command, key, group, unpack(items, first, last))
    else
      redis.call(command, key, unpack(items, first, last))
    end
  end
end

-- Each command is a sample call, such as {'HSET', 'field', 'value'}, that the user must be allowed.
local function expect(key, kind, ...)
  local found = redis.call('TYPE', key).ok
  if found ~= kind and found ~= 'none' then
    refuse('script.wrong_type', {key = key, found = found, kind = kind})
  end
  for _, command in ipairs({...}) do
    if not redis.acl_check_cmd(command[1], key, unpack(command, 2)) then
      refuse('script.not_allowed', {command = command[1], key = key})
    end
  end
end

local function expect_output(stream)
  expect(stream, 'stream', {'XADD', '*', 'field', 'value'})
  if #redis.call('XRANGE', stream, '18446744073709551615-0', '+', 'COUNT', 1) > 0 then
    refuse('script.ids_used_up', {stream = stream})
  end
end

local function publish(stream, events)
  for i = 1, #events do redis.call('XADD', stream, '*', '__data__', events[i]) end
end

-- Whether each field still starts with what was read of it; '' stands for none.
local function unchanged(hash, fields, values)
  for first = 1, #fields, STEP do
    local found = redis.call('HMGET', hash, unpack(fields, first, math.min(first + STEP - 1, #fields)))
    for i = 1, #found do
      local was = values[first + i - 1]
      if (found[i] and string.sub(found[i], 1, math.max(#was, 1)) or '') ~= was then return false end
    end
  end
  return true
end

-- Those of the ids, in stream order, that are no longer pending: their outcome is committed already.
local function acknowledged(stream, group, consumer, ids)
  local gone, mine = {}, {}
  if #ids == 0 then return gone end
  expect(stream, 'stream', {'XACK', group, '0-1'})
  for _, entry in ipairs(redis.call('XPENDING', stream, group, ids[1], ids[#ids], #ids, consumer)) do
    mine[entry[1]] = true
  end
  for _, id in ipairs(ids) do
    if not mine[id] and #redis.call('XPENDING', stream, group, id, id, 1) == 0 then gone[#gone + 1] = id end
  end
  return gone
end

local function by_name(pairs_in_turn)
  local named = {}
  for i = 1, #pairs_in_turn, 2 do named[pairs_in_turn[i]] = pairs_in_turn[i + 1] end
  return named
end

local function groups_of(stream)
  local groups = {}
  if redis.call('EXISTS', stream) == 1 then
    for _, group in ipairs(redis.call('XINFO', 'GROUPS', stream)) do
      local named = by_name(group)
      groups[named['name']] = named
    end
  end
  return groups
end

-- 'whole', 'restoring' or 'lost'. The mark also notes which hashes have been written, as neither is ever emptied.
local function state_of(mark, ledger, contracts)
  expect(mark, 'hash')
  local state, had_ledger, had_contracts = unpack(redis.call('HMGET', mark, 'state', 'ledger', 'contracts'))
  local gone = had_ledger and redis.call('EXISTS', ledger) == 0 or had_contracts and redis.call('EXISTS', contracts) == 0
  return state == 'whole' and gone and 'lost' or state or 'lost'
end

-- Each start has a consumer name of its own, and those with nothing pending would pile up. A live one comes back.
local function forget_consumers(stream, group, idle_ms)
  for _, consumer in ipairs(redis.call('XINFO', 'CONSUMERS', stream, group)) do
    consumer = by_name(consumer)
    if string.sub(consumer['name'], 1, 7) == 'ryokin-' and consumer['pending'] == 0 and consumer['idle'] >= idle_ms then
      redis.call('XGROUP', 'DELCONSUMER', stream, group, consumer['name'])
    end
  end
end

-- The id of the first entry that a group may still need.
local function first_needed(stream, group)
  local ms, sequence = string.match(group['last-delivered-id'], '(%d+)-(%d+)')
  local after = #sequence < 15 and string.format('%d', sequence + 1) or sequence
  return redis.call('XPENDING', stream, group['name'])[2] or ms .. '-' .. after
end
