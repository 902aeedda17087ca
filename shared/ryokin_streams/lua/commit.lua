#!lua
-- One batch of reads: the ledger, the outcomes and the acknowledgement, all or nothing.
-- Returns 1; or, having written nothing, the ids that need no outcome any more (perhaps none).
local reads, bills, rejections, void_notes, contracts, ledger, ledger_reads, held, counts = unpack(KEYS)
local group, consumer = unpack(list())
local ids, points, ledger_was, contracts_were = list(), list(), list(), list()
local accounts, reads_stored, reads_dropped, now_held, now_free = list(), list(), list(), list(), list()
local new_bills, new_rejections, new_void_notes, increments = list(), list(), list(), list()

expect_output(bills)
expect_output(rejections)
expect_output(void_notes)
expect(contracts, 'hash')
expect(ledger, 'hash', {'HSET', 'field', 'value'})
expect(ledger_reads, 'hash', {'HSET', 'field', 'value'}, {'HDEL', 'field'})
expect(held, 'zset', {'ZADD', '0', 'member'}, {'ZREM', 'member'})
expect(counts, 'hash', {'HINCRBY', 'field', '1'})
for i = 1, #increments, 2 do
  local count = redis.call('HGET', counts, increments[i]) or '0'
  if count ~= '0' and (#count > 18 or not string.match(count, '^-?[1-9]%d*$')) then
    refuse(counts .. ' holds a bad count for ' .. increments[i] .. '; set it to a whole number')
  end
end

local gone = acknowledged(reads, group, consumer, ids)
if #gone > 0 or not unchanged(ledger, points, ledger_was) or not unchanged(contracts, points, contracts_were) then
  return gone
end

call_with(accounts, 'HSET', ledger)
call_with(reads_stored, 'HSET', ledger_reads)
call_with(reads_dropped, 'HDEL', ledger_reads)
call_with(now_held, 'ZADD', held)
call_with(now_free, 'ZREM', held)
publish(bills, new_bills)
publish(rejections, new_rejections)
publish(void_notes, new_void_notes)
for i = 1, #increments, 2 do redis.call('HINCRBY', counts, increments[i], increments[i + 1]) end
call_with(ids, 'XACK', reads, group)
return 1
