#!lua
-- Stores contracts, and makes their supply points' held reads due. Returns as commit.lua does.
local changes, rejections, contracts, held = unpack(KEYS)
local group, consumer = unpack(list())
local ids, points, contracts_were, records, new_rejections = list(), list(), list(), list(), list()

expect_output(rejections)
expect(contracts, 'hash', {'HSET', 'field', 'value'})
expect(held, 'zset', {'ZADD', '0', 'member'})

local gone = acknowledged(changes, group, consumer, ids)
if #gone > 0 or not unchanged(contracts, points, contracts_were) then return gone end

call_with(records, 'HSET', contracts)
if redis.call('EXISTS', held) == 1 then
  for i = 1, #records, 2 do redis.call('ZADD', held, 'XX', 0, records[i]) end
end
publish(rejections, new_rejections)
call_with(ids, 'XACK', changes, group)
return 1
