local WORDS, LENGTH = 60, 120

local function distance(left, right)
  local above, current = {}, {}
  for k = 0, #right do above[k], current[k] = k, 0 end
  for y = 1, #left do
    current[0] = y
    for x = 1, #right do
      local cost = 1
      if left:byte(y) == right:byte(x) then cost = 0 end
      current[x] = math.min(math.min(above[x], current[x - 1]) + 1, above[x - 1] + cost)
    end
    above, current = current, above
  end
  return above[#right]
end

local words, seed = {}, 5
for k = 1, WORDS do
  local word = ""
  for _ = 1, LENGTH do
    seed = seed * 48271 % 2147483647
    word = word .. ("acgt"):sub(seed % 4 + 1, seed % 4 + 1)
  end
  words[k] = word
end
local total = 0
for _, first in ipairs(words) do
  for _, second in ipairs(words) do total = total + distance(first, second) end
end
print(total)
