local ROUNDS = 1500000

local function adder(amount)
  return function(x) return x + amount end
end

local function counter()
  local count = 0
  return function(step)
    count = count + step
    return count
  end
end

local function compose(first, second)
  return function(x) return second(first(x)) end
end

local function map(list, f)
  local out = {}
  for k = 1, #list do out[k] = f(list[k]) end
  return out
end

local function filter(list, keep)
  local out, n = {}, 0
  for k = 1, #list do
    if keep(list[k]) then n = n + 1; out[n] = list[k] end
  end
  return out
end

local function fold(list, all, f)
  for k = 1, #list do all = f(all, list[k]) end
  return all
end

local steps = { adder(1), counter(), adder(2), counter() }
local total = 0
for round = 1, ROUNDS do
  steps[round % 4 + 1] = compose(adder(round % 7), counter())
  for k = 1, 4 do total = (total + steps[k](round % 100)) % 1000003 end
end
print(total)

local numbers = {}
for n = 1, 1000 do numbers[n] = n end
local sum = 0
for round = 1, 5000 do
  local scaled = map(numbers, function(n) return n * round end)
  local kept = filter(scaled, function(n) return n % 3 == 0 end)
  sum = sum + fold(kept, 0, function(all, n) return all + n % 1000 end)
end
print(string.format("%d", sum))
