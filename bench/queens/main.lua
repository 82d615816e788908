local SIDE = 12

local columns, rising, falling = {}, {}, {}
for k = 0, 2 * SIDE do columns[k], rising[k], falling[k] = false, false, false end

local function mark(row, column, taken)
  columns[column], rising[row + column], falling[row - column + SIDE] = taken, taken, taken
end

local function ways(row)
  if row == SIDE then return 1 end
  local found = 0
  for column = 0, SIDE - 1 do
    if not (columns[column] or rising[row + column] or falling[row - column + SIDE]) then
      mark(row, column, true)
      found = found + ways(row + 1)
      mark(row, column, false)
    end
  end
  return found
end

local total = 0
for _ = 1, 3 do total = total + ways(0) end
print(total)
