local BALLS, TICKS, SIDE = 200, 60000, 1000

local function absolute(n) if n < 0 then return -n end return n end
local function clamp(n, lo, hi)
  if n < lo then return lo end
  if n > hi then return hi end
  return n
end
local function outside(n) return n < 0 or n > SIDE end
local function bounce(speed, place) if outside(place) then return -speed end return speed end
local function distance(x, y) return absolute(x - SIDE / 2) + absolute(y - SIDE / 2) end

local xs, ys, dxs, dys = {}, {}, {}, {}
for k = 0, BALLS - 1 do
  xs[k + 1], ys[k + 1], dxs[k + 1], dys[k + 1] = k * 37 % SIDE, k * 91 % SIDE, k % 13 + 1, k % 7 + 1
end

local near = 0
for _ = 1, TICKS do
  for k = 1, BALLS do
    local x, y = xs[k] + dxs[k], ys[k] + dys[k]
    dxs[k] = bounce(dxs[k], x)
    dys[k] = bounce(dys[k], y)
    xs[k] = clamp(x, 0, SIDE)
    ys[k] = clamp(y, 0, SIDE)
    if distance(x, y) < 200 then near = near + 1 end
  end
end
print(near)
