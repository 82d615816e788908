const ROUNDS = 6000, MODULUS = 10007;
const NUMBER = 0, VARIABLE = 1, ADD = 2, MULTIPLY = 3, NEGATE = 4, IF_LESS = 5;
let seed = 11;

function randomBelow(bound) {
  seed = (seed * 48271) % 2147483647;
  return (seed % bound) | 0;
}

const node = (kind, value, a = null, b = null, c = null) => ({ kind, value, a, b, c });

function grow(depth) {
  if (depth === 0) return randomBelow(2) === 0 ? node(VARIABLE, 0) : node(NUMBER, randomBelow(100));
  const choice = randomBelow(6);
  if (choice < 2) return node(ADD, 0, grow(depth - 1), grow(depth - 1));
  if (choice < 4) return node(MULTIPLY, 0, grow(depth - 1), grow(depth - 1));
  if (choice === 4) return node(NEGATE, 0, grow(depth - 1));
  return node(IF_LESS, 0, grow(depth - 1), grow(depth - 1), grow(depth - 1));
}

function evaluate(expr, x) {
  switch (expr.kind) {
    case NUMBER: return expr.value;
    case VARIABLE: return x;
    case ADD: return (evaluate(expr.a, x) + evaluate(expr.b, x)) % MODULUS;
    case MULTIPLY: return (evaluate(expr.a, x) * evaluate(expr.b, x)) % MODULUS;
    case NEGATE: return MODULUS - evaluate(expr.a, x);
    default: return evaluate(expr.a, x) < 5003 ? evaluate(expr.b, x) : evaluate(expr.c, x);
  }
}

const formula = grow(12);
let total = 0;
for (let x = 1; x <= ROUNDS; x++) total += evaluate(formula, x);
console.log(total);
