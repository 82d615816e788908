local SIDE, SEARCHES = 300, 50

local walls, seed = {}, 29
for k = 1, SIDE * SIDE do
  seed = seed * 48271 % 2147483647
  walls[k] = seed % 4 == 0
end
local across, down = { 1, -1, 0, 0 }, { 0, 0, 1, -1 }

local function reachable(start)
  local seen, queue, head, size = { [start] = true }, { start }, 1, 1
  while head <= size do
    local cell = queue[head]
    head = head + 1
    for way = 1, 4 do
      local x, y = cell % SIDE + across[way], math.floor(cell / SIDE) + down[way]
      if x >= 0 and y >= 0 and x < SIDE and y < SIDE then
        local next = y * SIDE + x
        if not walls[next + 1] and not seen[next] then
          seen[next] = true
          size = size + 1
          queue[size] = next
        end
      end
    end
  end
  return size
end

local total = 0
for search = 1, SEARCHES do total = total + reachable(search * 1733) end
print(total)
