local code = {
    1, 0, 0, 1000, 6, 2, 4, 1, 1, 3, 0, 1000003, 6, 5, 1,
    1, 0, 0, 1, 3, 2, 5, 0, 0, 3000000, 7, 0, 1, 1, 8
}
local stack, slots = { 0, 0, 0, 0, 0, 0, 0, 0 }, { 0, 0 }
local pc, top, executed = 0, 0, 0

local function push(value)
  top = top + 1
  stack[top] = value
end

local function pop()
  top = top - 1
  return stack[top + 1]
end

local function fetch()
  pc = pc + 1
  return code[pc]
end

local running = true
while running do
  local op = fetch()
  executed = executed + 1
  if op == 0 then push(fetch())
  elseif op == 1 then push(slots[fetch() + 1])
  elseif op == 2 then push(stack[top])
  elseif op == 3 then push(pop() + pop())
  elseif op == 4 then push(pop() * pop())
  elseif op == 5 then local value = pop(); slots[fetch() + 1] = value
  elseif op == 6 then local divisor = pop(); push(pop() % divisor)
  elseif op == 7 then local limit, target = pop(), fetch(); if pop() < limit then pc = target end
  else running = false end
end
print(pop())
print(executed)
