local ROUNDS, MODULUS = 6000, 10007
local NUMBER, VARIABLE, ADD, MULTIPLY, NEGATE, IF_LESS = 0, 1, 2, 3, 4, 5
local seed = 11

local function random_below(bound)
  seed = seed * 48271 % 2147483647
  return seed % bound
end

local function grow(depth)
  if depth == 0 then
    if random_below(2) == 0 then return { VARIABLE } end
    return { NUMBER, random_below(100) }
  end
  local choice = random_below(6)
  if choice < 2 then return { ADD, grow(depth - 1), grow(depth - 1) } end
  if choice < 4 then return { MULTIPLY, grow(depth - 1), grow(depth - 1) } end
  if choice == 4 then return { NEGATE, grow(depth - 1) } end
  return { IF_LESS, grow(depth - 1), grow(depth - 1), grow(depth - 1) }
end

local function evaluate(expr, x)
  local kind = expr[1]
  if kind == NUMBER then return expr[2]
  elseif kind == VARIABLE then return x
  elseif kind == ADD then return (evaluate(expr[2], x) + evaluate(expr[3], x)) % MODULUS
  elseif kind == MULTIPLY then return evaluate(expr[2], x) * evaluate(expr[3], x) % MODULUS
  elseif kind == NEGATE then return MODULUS - evaluate(expr[2], x)
  elseif evaluate(expr[2], x) < 5003 then return evaluate(expr[3], x)
  else return evaluate(expr[4], x) end
end

local formula = grow(12)
local total = 0
for x = 1, ROUNDS do total = total + evaluate(formula, x) end
print(total)
