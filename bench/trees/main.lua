local DEPTH = 16

local function build(depth)
  if depth == 0 then return { false, false } end
  return { build(depth - 1), build(depth - 1) }
end

local function count(node)
  if node[1] and node[2] then return 1 + count(node[1]) + count(node[2]) end
  return 1
end

local lasting = build(DEPTH)
for depth = 4, DEPTH, 4 do
  local nodes = 0
  for _ = 1, 2 ^ (DEPTH - depth + 5) do nodes = nodes + count(build(depth)) end
  print(nodes)
end
print(count(lasting))
