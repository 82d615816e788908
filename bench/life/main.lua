local SIDE, GENERATIONS = 120, 400

local function neighbours(grid, y, x)
  local count = 0
  for dy = -1, 1 do
    for dx = -1, 1 do
      count = count + grid[(y + dy + SIDE) % SIDE + 1][(x + dx + SIDE) % SIDE + 1]
    end
  end
  return count - grid[y + 1][x + 1]
end

local function advance(grid)
  local next = {}
  for y = 0, SIDE - 1 do
    local row = {}
    for x = 0, SIDE - 1 do
      local around = neighbours(grid, y, x)
      if around == 3 or (around == 2 and grid[y + 1][x + 1] == 1) then row[x + 1] = 1 else row[x + 1] = 0 end
    end
    next[y + 1] = row
  end
  return next
end

local world, seed = {}, 3
for y = 1, SIDE do
  local cells = {}
  for x = 1, SIDE do
    seed = seed * 48271 % 2147483647
    cells[x] = seed % 2
  end
  world[y] = cells
end
for _ = 1, GENERATIONS do world = advance(world) end
local alive = 0
for _, cells in ipairs(world) do
  for _, cell in ipairs(cells) do alive = alive + cell end
end
print(alive)
