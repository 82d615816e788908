local DISCS = 22

-- A Lua coroutine yields from any depth of plain calls, so it needs no delegation.
local function moves(discs, source, target, spare)
  if discs > 1 then moves(discs - 1, source, spare, target) end
  coroutine.yield(source * 3 + target)
  if discs > 1 then moves(discs - 1, spare, target, source) end
end

local count, digest = 0, 0
for move in coroutine.wrap(function() moves(DISCS, 0, 2, 1) end) do
  count = count + 1
  digest = (digest * 31 + move) % 1000003
end
print(count)
print(digest)
