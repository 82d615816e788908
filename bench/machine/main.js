const code = [
    1, 0, 0, 1000, 6, 2, 4, 1, 1, 3, 0, 1000003, 6, 5, 1,
    1, 0, 0, 1, 3, 2, 5, 0, 0, 3000000, 7, 0, 1, 1, 8
];
const stack = [0, 0, 0, 0, 0, 0, 0, 0], slots = [0, 0];
let pc = 0, top = 0, executed = 0;

function push(value) { stack[top++] = value; }
function pop() { return stack[--top]; }
function fetch() { return code[pc++]; }

let running = true;
while (running) {
  const op = fetch();
  executed++;
  if (op === 0) push(fetch());
  else if (op === 1) push(slots[fetch()]);
  else if (op === 2) push(stack[top - 1]);
  else if (op === 3) push(pop() + pop());
  else if (op === 4) push(pop() * pop());
  else if (op === 5) { const value = pop(); slots[fetch()] = value; }
  else if (op === 6) { const divisor = pop(); push(pop() % divisor); }
  else if (op === 7) { const limit = pop(), target = fetch(); if (pop() < limit) pc = target; }
  else running = false;
}
console.log(pop());
console.log(executed);
