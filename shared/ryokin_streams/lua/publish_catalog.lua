#!lua
-- Stores a catalog and makes it the published one. Returns 1 if that changed anything.
-- `how` is 'always' for an operator's command. Any other way replaces only a catalog that came a weaker way.
local documents, published = unpack(KEYS)
local hash, document, how = unpack(list())
expect(documents, 'hash', {'HSET', 'field', 'value'})
expect(published, 'hash', {'HSET', 'field', 'value'})

local current, generation, was = unpack(redis.call('HMGET', published, 'hash', 'generation', 'how'))
local strength = {['built-in'] = 1, restored = 2, layer = 3, always = 4}
if current and how ~= 'always' and strength[how] <= strength[was] then return 0 end
redis.call('HSET', documents, hash, document)
if current ~= hash then generation = (tonumber(generation) or 0) + 1 end
redis.call('HSET', published, 'hash', hash, 'generation', generation, 'how', how)
return current == hash and 0 or 1
