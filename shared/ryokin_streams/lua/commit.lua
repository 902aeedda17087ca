#!lua
-- One batch of reads: the ledger, the outcomes and the acknowledgement, all or nothing.
-- Returns 1; or, having written nothing, the ids that need no outcome any more (perhaps none);
-- or 0 if the partition is not in the state and layout that the commit is for.
local reads, bills, rejections, void_notes, changes, contracts, ledger, ledger_reads, kept_reads, held, counts, mark = unpack(KEYS)
local commit = named_lists()
local group, consumer = unpack(commit.consumer)

expect_output(bills)
expect_output(rejections)
expect_output(void_notes)
expect_output(changes)
expect(contracts, 'hash')
expect(ledger, 'hash', {'HSET', 'field', 'value'})
expect(ledger_reads, 'hash', {'HSET', 'field', 'value'}, {'HDEL', 'field'})
expect(kept_reads, 'hash', {'HSET', 'field', 'value'}, {'HDEL', 'field'})
expect(held, 'zset', {'ZADD', '0', 'member'}, {'ZREM', 'member'})
expect(counts, 'hash', {'HINCRBY', 'field', '1'})
for i = 1, #commit.counts, 2 do
  local count = redis.call('HGET', counts, commit.counts[i]) or '0'
  if count ~= '0' and (#count > 18 or not string.match(count, '^-?[1-9]%d*$')) then
    refuse('script.bad_count', {key = counts, name = commit.counts[i]})
  end
end
expect(mark, 'hash', {'HSETNX', 'field', 'value'})

local layout, state = unpack(commit.partition)
if state_of(mark, ledger, contracts) ~= state or redis.call('HGET', mark, 'layout') ~= layout then return 0 end
local gone = acknowledged(reads, group, consumer, commit.ids)
if #gone > 0 or not unchanged(ledger, commit.points, commit.ledger_was)
    or not unchanged(contracts, commit.points, commit.contracts_were) then
  return gone
end

call_with(commit.accounts, 'HSET', ledger)
if #commit.accounts > 0 then redis.call('HSETNX', mark, 'ledger', 1) end
call_with(commit.reads_stored, 'HSET', ledger_reads)
call_with(commit.reads_dropped, 'HDEL', ledger_reads)
if redis.call('EXISTS', kept_reads) == 1 then call_with(commit.reads_dropped, 'HDEL', kept_reads) end
call_with(commit.reads_kept, 'HSET', kept_reads)
call_with(commit.now_held, 'ZADD', held)
call_with(commit.now_free, 'ZREM', held)
publish(changes, commit.changes)
publish(bills, commit.bills)
publish(rejections, commit.rejections)
publish(void_notes, commit.void_notes)
for i = 1, #commit.counts, 2 do redis.call('HINCRBY', counts, commit.counts[i], commit.counts[i + 1]) end
call_with(commit.ids, 'XACK', reads, group)
return 1
