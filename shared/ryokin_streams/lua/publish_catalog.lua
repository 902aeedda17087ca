#!lua
-- Stores a catalog, makes it the published one and logs that. Returns 1 if that changed anything.
-- `how` is 'always' for an operator's command. Any other way replaces only a catalog that came a weaker way.
-- With `replaces` it may replace one that came the same way too, but returns -1 if another is published by now.
local documents, published, changes = unpack(KEYS)
local hash, document, how, at_ms, logged, replaces = unpack(list())
expect(documents, 'hash', {'HSET', 'field', 'value'})
expect(published, 'hash', {'HSET', 'field', 'value'})
expect_output(changes)

local current, generation, was = unpack(redis.call('HMGET', published, 'hash', 'generation', 'how'))
local strength = {['built-in'] = 1, restored = 2, layer = 3, always = 4}
if replaces and replaces ~= (current or 'none') then return -1 end
if current and how ~= 'always' and strength[how] <= strength[was] - (replaces and 1 or 0) then return 0 end
redis.call('HSET', documents, hash, document)
if current ~= hash then
  generation = (tonumber(generation) or 0) + 1
  publish(changes, {logged})
end
redis.call('HSET', published, 'hash', hash, 'generation', generation, 'how', how, 'at_ms', at_ms)
return current == hash and 0 or 1
