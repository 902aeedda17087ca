#!lua
-- Stores a catalog and makes it the published one. Returns 1 if that changed anything.
-- `how` is 'always'; or, for a starting worker, 'built-in' or 'layer', which never replace an operator's choice.
local documents, published = unpack(KEYS)
local hash, document, how = unpack(list())
expect(documents, 'hash', {'HSET', 'field', 'value'})
expect(published, 'hash', {'HSET', 'field', 'value'})

local current, generation, was = unpack(redis.call('HMGET', published, 'hash', 'generation', 'how'))
if current and how ~= 'always' and not (how == 'layer' and was == 'built-in') then return 0 end
redis.call('HSET', documents, hash, document)
if current ~= hash then generation = (tonumber(generation) or 0) + 1 end
redis.call('HSET', published, 'hash', hash, 'generation', generation, 'how', how)
return current == hash and 0 or 1
